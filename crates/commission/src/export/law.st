(* A frozen control law, written by dolqr $version$, in IEC 61131-3 structured text.
 *
 * Call it $period$. Matrices are stored by rows.
 *
$legend$ *)
FUNCTION_BLOCK $prefix$_law
VAR_INPUT
    y : ARRAY[0..$d_last$] OF $real$;
    target : ARRAY[0..$d_last$] OF $real$;
    tracking : BOOL; (* the plant last got u_applied in place of u, as in manual *)
    restart : BOOL; (* for one call: forget the past, as the plant has rested under u_applied *)
    u_applied : ARRAY[0..$k_last$] OF $real$;
END_VAR
VAR_OUTPUT
    u : ARRAY[0..$k_last$] OF $real$;
    valid : BOOL; (* false if y or the target is not finite; u is then the last action *)
END_VAR
VAR CONSTANT
@timed     sample_time : $real$ := $sample_time$;
$tables$END_VAR
VAR
$memory$
@warm     follows : BOOL := TRUE;
@cold     follows : BOOL := FALSE;
@switch     is_pending : BOOL := FALSE;
END_VAR
VAR_TEMP
    i : DINT;
    j : DINT;
    lowest : ARRAY[0..$k_last$] OF $real$;
    highest : ARRAY[0..$k_last$] OF $real$;
@fallback     total : $real$;
@fallback     backup : ARRAY[0..$k_last$] OF $real$;
@order     excess : ARRAY[0..$k_last$] OF $real$;
@order     advanced : ARRAY[0..$order_last$] OF $real$;
@cap     share : $real$;
END_VAR

FOR i := 0 TO $k_last$ DO
    IF (tracking OR restart) AND ABS(u_applied[i]) < $largest$ THEN
        past_u[i] := u_applied[i];
    END_IF;
    lowest[i] := LIMIT(input_min[i], past_u[i] - input_rate[i], input_max[i]);
    highest[i] := LIMIT(input_min[i], past_u[i] + input_rate[i], input_max[i]);
    u[i] := LIMIT(lowest[i], past_u[i], highest[i]);
END_FOR;
IF restart THEN
    FOR i := 0 TO $u_last$ DO
        past_u[i] := past_u[i MOD $k$];
    END_FOR;
    follows := FALSE;
@switch     is_pending := TRUE;
END_IF;
valid := TRUE;
FOR j := 0 TO $d_last$ DO
    valid := valid AND ABS(y[j]) < $largest$ AND ABS(target[j]) < $largest$;
END_FOR;
IF NOT valid THEN
    RETURN;
END_IF;

@cap (* The cap makes room for the answer to a jump. Only one of the target lifts its ceiling. *)
@cap FOR i := 0 TO $k_last$ DO
@cap     total := 0.0;
@cap     FOR j := 0 TO $d_last$ DO
@cap         total := total + fallback_d[i * $d$ + j] * (target[j] - past_target[j]);
@cap     END_FOR;
@cap     ceiling[i] := MAX(ceiling[i], $room$ * ABS(total));
@cap     cap[i] := MIN(MAX(cap[i], $room$ * ABS(total)), ceiling[i]);
@cap     IF NOT follows THEN
@cap         total := 0.0;
@cap         FOR j := 0 TO $d_last$ DO
@cap             total := total + fallback_d[i * $d$ + j] * (y[j] - past_y[j]);
@cap         END_FOR;
@cap         cap[i] := MIN(MAX(cap[i], $room$ * ABS(total)), ceiling[i]);
@cap     END_IF;
@cap END_FOR;
@cap
FOR j := $y_last$ TO 0 BY -1 DO
    IF follows AND j >= $d$ THEN
        past_y[j] := past_y[j - $d$];
    ELSE
        past_y[j] := y[j MOD $d$];
    END_IF;
END_FOR;
@settled IF NOT follows THEN
@settled     FOR i := $first_settled$ TO $order_last$ DO
@settled         fallback[i] := 0.0;
@settled         FOR j := 0 TO $d_last$ DO
@settled             fallback[i] := fallback[i] + fallback_start[(i - $first_settled$) * $d$ + j] * (y[j] - target[j]);
@settled         END_FOR;
@settled     END_FOR;
@settled END_IF;

(* The law. past_u holds the actions after the limits, so it does not wind up. *)
FOR i := 0 TO $k_last$ DO
    u[i] := bias[i];
    FOR j := 0 TO $y_last$ DO
        u[i] := u[i] + gain_y[i * $y_length$ + j] * past_y[j];
    END_FOR;
    FOR j := 0 TO $u_last$ DO
        u[i] := u[i] + gain_u[i * $u_length$ + j] * past_u[j];
    END_FOR;
    FOR j := 0 TO $d_last$ DO
        u[i] := u[i] + gain_target[i * $d$ + j] * target[j];
@lead         u[i] := u[i] + gain_past_target[i * $d$ + j] * SEL(follows, y[j], past_target[j]);
    END_FOR;
@order     FOR j := 0 TO $order_last$ DO
@order         u[i] := u[i] + gain_fallback[i * $order$ + j] * fallback[j];
@order     END_FOR;
    u[i] := LIMIT(lowest[i], u[i], highest[i]);
END_FOR;

@aim FOR j := 0 TO $d_last$ DO
@aim     past_target[j] := target[j];
@aim END_FOR;
follows := TRUE;

@fallback (* The fallback runs beside it. *)
@fallback FOR i := 0 TO $k_last$ DO
@fallback     total := fallback_rest[i];
@fallback     FOR j := 0 TO $d_last$ DO
@fallback         total := total + fallback_d[i * $d$ + j] * (y[j] - target[j]);
@fallback     END_FOR;
@order     FOR j := 0 TO $order_last$ DO
@order         total := total + fallback_c[i * $order$ + j] * fallback[j];
@order     END_FOR;
@fallback     backup[i] := LIMIT(lowest[i], total, highest[i]);
@order     excess[i] := backup[i] - total;
@fallback END_FOR;
@order FOR i := 0 TO $order_last$ DO
@order     advanced[i] := 0.0;
@order     FOR j := 0 TO $order_last$ DO
@order         advanced[i] := advanced[i] + fallback_a[i * $order$ + j] * fallback[j];
@order     END_FOR;
@order     FOR j := 0 TO $d_last$ DO
@order         advanced[i] := advanced[i] + fallback_b[i * $d$ + j] * (y[j] - target[j]);
@order     END_FOR;
@order     FOR j := 0 TO $k_last$ DO
@order         advanced[i] := advanced[i] + anti_windup[i * $k$ + j] * excess[j];
@order     END_FOR;
@order END_FOR;
@order FOR i := 0 TO $order_last$ DO
@order     fallback[i] := advanced[i];
@order END_FOR;
@fallback
@cap (* The action is drawn toward the fallback's until it is within the cap, which then grows. *)
@cap share := 1.0;
@cap FOR i := 0 TO $k_last$ DO
@cap     IF ABS(u[i] - backup[i]) > cap[i] THEN
@cap         share := MIN(share, cap[i] / ABS(u[i] - backup[i]));
@cap     END_IF;
@cap END_FOR;
@cap IF share < 1.0 THEN
@cap     FOR i := 0 TO $k_last$ DO
@cap         u[i] := LIMIT(lowest[i], backup[i] + share * (u[i] - backup[i]), highest[i]);
@cap         cap[i] := MIN($growth$ * cap[i], ceiling[i]);
@cap     END_FOR;
@cap END_IF;
@cap
@switch (* An input that is on or off is switched so that its sum over time follows that of what is asked. *)
@switch FOR i := 0 TO $k_last$ DO
@switch     IF least_run[i] > 0 THEN
@switch         IF is_pending THEN
@switch             IF past_u[i] <> last_u[i] THEN
@switch                 held[i] := 0;
@switch             END_IF;
@switch             IF held[i] < least_run[i] THEN
@switch                 held[i] := held[i] + 1;
@switch             END_IF;
@switch             owed[i] := LIMIT(UDINT_TO_$real$(least_run[i]) * (input_min[i] - input_max[i]), owed[i] + wanted[i] - past_u[i], UDINT_TO_$real$(least_run[i]) * (input_max[i] - input_min[i]));
@switch         END_IF;
@switch         last_u[i] := past_u[i];
@switch         wanted[i] := u[i];
@switch         IF held[i] < least_run[i] AND (past_u[i] = input_min[i] OR past_u[i] = input_max[i]) THEN
@switch             u[i] := past_u[i];
@switch         ELSIF u[i] <> input_min[i] AND u[i] <> input_max[i] THEN
@switch             u[i] := SEL(2.0 * (u[i] + owed[i] / UDINT_TO_$real$(least_run[i])) > input_min[i] + input_max[i], input_min[i], input_max[i]);
@switch         END_IF;
@switch     END_IF;
@switch END_FOR;
@switch is_pending := TRUE;
@switch
FOR j := $u_last$ TO 0 BY -1 DO
    IF j >= $k$ THEN
        past_u[j] := past_u[j - $k$];
    ELSE
        past_u[j] := u[j];
    END_IF;
END_FOR;
END_FUNCTION_BLOCK
