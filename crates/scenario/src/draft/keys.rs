//! The keys that a scenario may have.

/// Every table with its keys, so that a key in the wrong table can be pointed to the right one.
pub(super) const KEYS: [(&str, &str); 17] = [
    ("", "format label horizon trials seed plant network costs objective controller benchmark output rivals"),
    (
        "plant",
        "file variables A B W Q R K0 dt continuous states inputs noise degrees_of_freedom delay sensor_noise C offset noise_correlation initial_state disturbance state_limit variants changes E G load_mean load_noise resolution",
    ),
    (
        "network",
        "agents topology neighbors self_weight rows probability seed edges matrix file weighted drop_rate one_way joins leaves",
    ),
    (
        "costs",
        "kind trace_bound Q R q_scale r_scale regimes period schedules stagger file columns applies_to scale floor fill delimiter decimal target move",
    ),
    (
        "controller",
        "algorithm backend K0 kappa0 kappa gamma delta theta explore_steps identify_steps step_size nu tolerance iteration_limit input_min input_max input_scale prior excitation rescue dt u0 plan_steps signals input_rate on_off mode gain_margin shared_max shared_cost cost_spread share thin",
    ),
    (
        "objective",
        "target price input_min input_max input_rate output_min output_max signals ahead steps_per_day",
    ),
    ("benchmark", "K kind"),
    ("output", "points certify trends"),
    ("network.joins", "step neighbors"),
    ("network.leaves", "step agent dead"),
    ("costs.regimes", "Q R target"),
    (
        "plant.variants",
        "file variables A B W dt continuous noise degrees_of_freedom delay sensor_noise C offset noise_correlation initial_state disturbance state_limit E G load_mean load_noise resolution",
    ),
    (
        "plant.changes",
        "step agents ramp A B W delay sensor_noise C offset noise_correlation disturbance state_limit E G load_mean load_noise resolution",
    ),
    ("controller.prior", "file A B E W weight second_moment lags sample_time continuous dt"),
    ("controller.K0", "kp ki kd filter dt A B C D continuous L"),
    ("plant.disturbance", "kind amplitude period values columns fill delimiter decimal"),
    (
        "objective.price",
        "values daily file columns fill delimiter decimal skip hold repeat scale offset ahead error relative_error error_steps",
    ),
];
