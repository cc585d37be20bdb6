//! Published plants, prices and logs, from the folder that `DOLQR_DATA` names.

mod faults;

use crate::support::{Desk, distance, files_in, matrix, number, read_json};
use serde_json::json;
use std::path::PathBuf;

pub(crate) fn data(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("DOLQR_DATA").expect("DOLQR_DATA names the folder of data")).join(path)
}

#[test]
#[ignore = "needs DOLQR_DATA"]
fn lqr_matches_every_plant() {
    let desk = Desk::new();
    for path in files_in(data("plants"), ".json") {
        desk.fetch(&path, "plant.json");
        let (expected, name) = (read_json(&path), path.to_string_lossy());
        if expected["P"].is_null() {
            desk.run("lqr plant.json").ends(2, &["not stabilisable"]);
            continue;
        }
        let ill_conditioned = name.contains("darex_2_05") || name.contains("controlgym_ac7");
        let error = distance(&desk.json("lqr plant.json")["P"], &expected["P"]);
        assert!(error < if ill_conditioned { 1e-6 } else { 1e-8 }, "{name}: {error:e}");
    }
}

#[test]
#[ignore = "needs DOLQR_DATA"]
fn newton_matches_every_projection() {
    let (desk, line) = (Desk::new(), "project case.json --backend newton");
    for path in files_in(data("projections"), ".json") {
        desk.fetch(&path, "case.json");
        let expected = &read_json(&path)["Sigma"];
        if expected.is_null() {
            desk.run(line).ends(2, &["empty"]);
        } else {
            let error = distance(&desk.json(line)["Sigma"], expected);
            assert!(error < 1e-8, "{path:?}: {error:e}");
        }
    }
}

#[test]
#[ignore = "needs DOLQR_DATA"]
fn both_learners_run_on_the_laplacian_and_the_boeing() {
    let desk = Desk::new();
    let scenario =
        "horizon = 20000\ntrials = 1\nplant.file = 'p.json'\nnetwork.agents = 20\ncosts.kind = 'scaled'";
    desk.write("s.toml", scenario);
    for plant in ["dean_laplacian", "boeing747_longitudinal"] {
        desk.fetch(data(&format!("plants/{plant}.json")), "p.json");
        let [paper, adaptive] =
            ["paper", "adaptive"].map(|name| desk.json(&format!("run s.toml --algorithm {name}")));
        for summary in [&paper, &adaptive] {
            assert!(summary["diverged_trials"] == 0, "{summary}");
        }
        assert!(number(&paper["projections"]) > 0.0 && adaptive["projections"] == 0);
        assert!(number(&adaptive["cost_ratio"]) < number(&paper["cost_ratio"]).min(1.15), "{adaptive}");
    }
}

#[test]
#[ignore = "needs DOLQR_DATA"]
fn prices_as_downloaded_give_the_run_of_the_clean_file() {
    let desk = Desk::new();
    desk.fetch(data("plants/building_rc4.json"), "building.json");
    let original = "Deutschland/Luxemburg,Belgien,Dänemark 1,Dänemark 2,Frankreich,Niederlande,Norwegen 2,\
                    Österreich,Polen,Schweden 4,Schweiz,Tschechien,Italien (Nord),Slowenien,Ungarn";
    let clean = "DE_LU,BE,DK1,DK2,FR,NL,NO2,AT,PL,SE4,CH,CZ,IT_North,SI,HU";
    let [original, clean] = [("original", original), ("clean", clean)].map(|(kind, columns)| {
        let file = data(&format!("series/smard_day_ahead_2024.{kind}.csv"));
        let scenario = json!({
            "horizon": 8784, "trials": 1,
            "plant": { "file": "building.json" },
            "network": { "agents": 15 },
            "costs": { "kind": "series", "file": file, "columns": columns, "scale": 0.01, "floor": 1 },
        });
        desk.write("s.json", scenario.to_string());
        desk.json("run s.json")
    });
    assert_eq!(original, clean);
    assert_eq!(clean["diverged_trials"], 0);
}

#[test]
#[ignore = "needs DOLQR_DATA"]
fn the_tclab_log_gives_numpys_fit() {
    let desk = Desk::new();
    desk.fetch(data("logs/tclab_mimo.original.txt"), "log.txt");
    let found = desk.json("identify log.txt --states 4,5 --inputs 2,3 --intercept");
    for (found, expected) in [
        (&found["A"], json!([[0.99770914, -0.00079803], [0.00171591, 0.99413220]])),
        (&found["B"], json!([[0.00240825, -0.00034312], [-0.00029877, 0.00120433]])),
        (&json!([found["intercept"]]), json!([[0.05976117, 0.11307212]])),
    ] {
        assert!((matrix(found) - matrix(&expected)).amax() < 1e-8, "{found}");
    }
    desk.run("identify log.txt --states 4,5 --inputs 2,6,7")
        .ends(2, &["Set Point 1", "Set Point 2", "constant"]);
}
