// From codes to rows: a modadc_lane for each ring, the lineariser and the smoother.
//
// It starts from rest at a reset. Row n belongs to code n, and comes out after code
// n + DELAY + HOLD + SMOOTHER. A code that comes sooner than modadc_pace allows is an
// overrun, and loses lock. The rows that a close rival could have changed are unlocked, with no loss.
//
// With LIVE it starts on any signal, and regains lock by itself: see modadc_acquire.
// With PAIR the codes and counts of two rings lie side by side, the first in the low bits.
//
// Entries on the load port: the lock detector's, the smoother's, the unwrapper's, the live start's.
// The lineariser's tables have a second bank, at the same addresses with bit 15 set.
// Model: fixed/chain.py.
module modadc_chain #(
    parameter integer COMPACT          = 0,   // 1 shares multipliers, at more clocks a sample
    parameter integer LIVE             = 0,   // 1 has a live start, whose upper bits are a fold
    parameter integer PAIR             = 0,   // 1 takes two rings, and smooths their difference
    parameter integer DROOP            = 0,   // 1 has modadc_droop ahead of the lineariser
    parameter integer WIDE_COUNTER     = 0,   // 1 if no count wraps: see modadc_whole
    parameter integer MODULUS          = 34,  // M, from 2 to 65536
    parameter integer PATHS            = 1,   // from 1 to 8
    parameter integer DELAY            = 0,   // samples until a count is decided; 0 for one path
    parameter integer TAPS             = 25,  // p, from 1 to 512
    parameter integer PREDICTOR_BITS   = 17,  // of a predictor coefficient
    parameter integer FOLD_BITS        = 5,   // of a fold
    parameter integer FOLD_FRACTION    = 16,  // fractional bits of a prediction, which is in folds
    parameter integer RESIDUAL_BITS    = 8,   // leading bits of the prediction error that are kept
    parameter integer COST_SHIFT       = 4,   // bits dropped from a squared residual
    parameter integer METRIC_BITS      = 14,  // holds the prune cost plus the cost of a whole fold
    parameter integer LINEARIZE        = 0,   // 0 or 1; the next seven matter only with 1
    parameter integer VALUE_BITS       = 14,  // of a point of the inverse table
    parameter integer INVERSE_SEGMENTS = 12,  // count to value
    parameter integer INVERSE_SHIFT    = 6,   // its segments are 2^this wide
    parameter integer PREDICTOR_SHIFT  = 12,  // bits dropped from the predictor's sum
    parameter integer FORWARD_BITS     = 20,  // of a point of the forward table
    parameter integer FORWARD_SEGMENTS = 12,  // predicted value to folds
    parameter integer FORWARD_SHIFT    = 9,   // its segments are 2^this wide
    parameter integer LIMIT_BITS       = 14,  // of the lock detector's limit
    parameter integer TONE_BITS        = 11,  // of its tone limit
    parameter integer DETUNE_SHIFT     = 4,   // of its resonator
    parameter integer LEAK_SHIFT       = 5,   // of its resonator
    parameter integer HOLD             = 64,  // samples that a count waits for the lock detector
    parameter integer SMOOTHER         = 22,  // k, from 0 to 512: the smoother has 2k + 1 taps
    parameter integer SMOOTHER_BITS    = 14,  // of a smoother tap
    parameter integer SMOOTHER_SHIFT   = 8,   // bits dropped from the smoother's sum
    parameter integer SIGNAL_BITS      = 16   // of the output signal
) (
    input  wire                                            clk_i,
    input  wire                                            rst_i,
    input  wire                                            load_i,
    input  wire [                                    15:0] load_address_i,
    input  wire [                                    63:0] load_data_i,
    input  wire                                            valid_i,
    input  wire [            (1+PAIR)*$clog2(MODULUS)-1:0] code_i,
    input  wire [                  (1+PAIR)*FOLD_BITS-1:0] upper_i,      // with LIVE: upper bits
    input  wire                                            keep_wide_i,  // always read them
    output wire                                            acquire_o,    // power them
    input  wire                                            slew_i,       // unlocks the code's row
    input  wire                                            failing_i,    // see modadc_vitals
    input  wire                                            bank_i,       // of the code's tables
    input  wire [                                     1:0] marks_i,      // come out with that row
    output wire                                            valid_o,
    output wire [(1+PAIR)*($clog2(MODULUS)+FOLD_BITS)-1:0] count_o,      // less the offset
    output wire [                         SIGNAL_BITS-1:0] signal_o,
    output wire                                            locked_o,
    output wire                                            overflow_o,
    output wire [                                     1:0] marks_o,
    output wire                                            wide_o,       // upper bits were read
    output wire                                            in_lock_o,    // now, rows or no rows
    output wire                                            overrun_o     // stays high until a reset
);
  generate
    if (COMPACT < 0 || COMPACT > 1 || LINEARIZE < 0 || LINEARIZE > 1) begin : g_bad_form
      modadc_error_COMPACT_and_LINEARIZE_must_be_0_or_1 u_error ();
    end
    if (PAIR < 0 || PAIR > 1 || DROOP < 0 || DROOP > LINEARIZE) begin : g_bad_kind
      modadc_error_PAIR_and_DROOP_must_be_0_or_1_and_DROOP_needs_LINEARIZE u_error ();
    end
    if (WIDE_COUNTER < 0 || WIDE_COUNTER > (PATHS == 1 ? 1 - LIVE : 0)) begin : g_bad_whole
      modadc_error_WIDE_COUNTER_must_be_0_or_1_and_needs_one_path_and_no_live_start u_error ();
    end
    if (MODULUS < 2 || MODULUS > 65536) begin : g_bad_modulus
      modadc_error_MODULUS_must_be_from_2_to_65536 u_error ();
    end
    if (PATHS < 1 || PATHS > 8) begin : g_bad_paths
      modadc_error_PATHS_must_be_from_1_to_8 u_error ();
    end
    if (DELAY < 0 || (DELAY == 0) != (PATHS == 1)) begin : g_bad_delay
      modadc_error_DELAY_must_be_0_for_one_path_and_more_for_several u_error ();
    end
    if (TAPS < 1 || TAPS > 512) begin : g_bad_taps
      modadc_error_TAPS_must_be_from_1_to_512 u_error ();
    end
    if (SMOOTHER < 0 || SMOOTHER > 512) begin : g_bad_smoother
      modadc_error_SMOOTHER_must_be_from_0_to_512 u_error ();
    end
    if (HOLD < 2 * DROOP) begin : g_bad_hold
      modadc_error_HOLD_must_be_0_or_more_and_2_with_DROOP u_error ();
    end
    if (FOLD_BITS < 2 || SIGNAL_BITS < 2 || RESIDUAL_BITS < 3) begin : g_bad_width
      modadc_error_FOLD_BITS_SIGNAL_BITS_or_RESIDUAL_BITS_is_too_small u_error ();
    end
    if (FOLD_FRACTION < RESIDUAL_BITS || FOLD_FRACTION > 62) begin : g_bad_fraction
      modadc_error_FOLD_FRACTION_must_be_from_RESIDUAL_BITS_to_62 u_error ();
    end
    if (COST_SHIFT < 0 || COST_SHIFT > RESIDUAL_BITS) begin : g_bad_cost
      modadc_error_COST_SHIFT_must_be_from_0_to_RESIDUAL_BITS u_error ();
    end
    if (METRIC_BITS <= 2 * RESIDUAL_BITS - COST_SHIFT) begin : g_bad_metric
      modadc_error_METRIC_BITS_must_hold_the_cost_of_a_whole_fold u_error ();
    end
    if (LIMIT_BITS < 2 * RESIDUAL_BITS - COST_SHIFT - 1) begin : g_bad_limit
      modadc_error_LIMIT_BITS_must_hold_a_cost u_error ();
    end
    if (TONE_BITS < RESIDUAL_BITS) begin : g_bad_tone
      modadc_error_TONE_BITS_must_hold_a_residual u_error ();
    end
  endgenerate

  localparam integer Rings = 1 + PAIR;
  localparam integer CodeBits = $clog2(MODULUS);
  localparam integer CountBits = CodeBits + FOLD_BITS;
  localparam integer ValueBits = LINEARIZE != 0 ? VALUE_BITS : CountBits;
  localparam integer Latency = DELAY + HOLD + SMOOTHER;
  localparam integer Ahead = 2 * DROOP;  // that filter looks ahead into the hold
  localparam integer Reach = SMOOTHER + Ahead;
  localparam integer SmoothAddress = 3;
  localparam integer UnwrapAddress = SmoothAddress + SMOOTHER + 2;
  localparam integer Fast =
      WIDE_COUNTER != 0 || COMPACT == 0 && PATHS == 1 && LINEARIZE == 0 && LIVE == 0 ? 1 : 0;

  // The lanes run in step, so the first one's strobes serve for both.
  wire [Rings-1:0] held, watched, linear, trusting, in_lock, wide, acquire, railed;
  wire [Rings*CodeBits-1:0] codes;
  wire [Rings*CountBits-1:0] held_counts, aligned_counts;
  wire [Rings*ValueBits-1:0] values;
  wire [ValueBits+PAIR-1:0] value;
  wire joined, smoothed, saturated, failing, failed, held_bank;
  wire unused_strobes = &{held, watched, linear};

  genvar ring;
  generate
    for (ring = 0; ring < Rings; ring = ring + 1) begin : g_ring
      modadc_lane #(
          .FAST            (Fast),
          .COMPACT         (COMPACT),
          .LIVE            (LIVE),
          .WIDE_COUNTER    (WIDE_COUNTER),
          .MODULUS         (MODULUS),
          .PATHS           (PATHS),
          .DELAY           (DELAY),
          .TAPS            (TAPS),
          .PREDICTOR_BITS  (PREDICTOR_BITS),
          .FOLD_BITS       (FOLD_BITS),
          .FOLD_FRACTION   (FOLD_FRACTION),
          .RESIDUAL_BITS   (RESIDUAL_BITS),
          .COST_SHIFT      (COST_SHIFT),
          .METRIC_BITS     (METRIC_BITS),
          .LINEARIZE       (LINEARIZE),
          .VALUE_BITS      (VALUE_BITS),
          .INVERSE_SEGMENTS(INVERSE_SEGMENTS),
          .INVERSE_SHIFT   (INVERSE_SHIFT),
          .PREDICTOR_SHIFT (PREDICTOR_SHIFT),
          .FORWARD_BITS    (FORWARD_BITS),
          .FORWARD_SEGMENTS(FORWARD_SEGMENTS),
          .FORWARD_SHIFT   (FORWARD_SHIFT),
          .LIMIT_BITS      (LIMIT_BITS),
          .TONE_BITS       (TONE_BITS),
          .DETUNE_SHIFT    (DETUNE_SHIFT),
          .LEAK_SHIFT      (LEAK_SHIFT),
          .HOLD            (HOLD - Ahead),
          .REACH           (Reach),
          .ADDRESS         (UnwrapAddress)
      ) u_lane (
          .clk_i         (clk_i),
          .rst_i         (rst_i),
          .load_i        (load_i),
          .load_address_i(load_address_i),
          .load_data_i   (load_data_i),
          .valid_i       (valid_i),
          .code_i        (codes[ring*CodeBits+:CodeBits]),
          .upper_i       (upper_i[ring*FOLD_BITS+:FOLD_BITS]),
          .keep_wide_i   (keep_wide_i),
          .wide_o        (wide[ring]),
          .acquire_o     (acquire[ring]),
          .slew_i        (slew_i),
          .bank_i        (bank_i),
          .held_bank_i   (held_bank),
          .held_o        (held[ring]),
          .count_o       (held_counts[ring*CountBits+:CountBits]),
          .watched_o     (watched[ring]),
          .trusted_o     (trusting[ring]),
          .in_lock_o     (in_lock[ring])
      );

      if (LINEARIZE != 0) begin : g_linearize
        modadc_value #(
            .DROOP     (DROOP),
            .SEGMENTS  (INVERSE_SEGMENTS),
            .SHIFT     (INVERSE_SHIFT),
            .COUNT_BITS(CountBits),
            .VALUE_BITS(VALUE_BITS),
            .ADDRESS   (UnwrapAddress + 3 + TAPS)
        ) u_value (
            .clk_i         (clk_i),
            .rst_i         (rst_i),
            .load_i        (load_i),
            .load_address_i(load_address_i),
            .load_data_i   (load_data_i),
            .valid_i       (held[0]),
            .bank_i        (held_bank),
            .count_i       (held_counts[ring*CountBits+:CountBits]),
            .valid_o       (linear[ring]),
            .value_o       (values[ring*ValueBits+:ValueBits])
        );
      end else begin : g_direct
        assign linear[ring] = held[0];
        assign values[ring*ValueBits+:ValueBits] = held_counts[ring*CountBits+:CountBits];
      end

      modadc_rail #(
          .MODULUS  (MODULUS),
          .FOLD_BITS(FOLD_BITS)
      ) u_rail (
          .count_i (aligned_counts[ring*CountBits+:CountBits]),
          .railed_o(railed[ring])
      );
    end

    if (PAIR != 0) begin : g_pair
      modadc_pair #(
          .MODULUS   (MODULUS),
          .VALUE_BITS(ValueBits)
      ) u_pair (
          .clk_i       (clk_i),
          .rst_i       (rst_i),
          .coded_i     (valid_i),
          .slew_i      (slew_i),
          .codes_i     (code_i),
          .codes_o     (codes),
          .valid_i     (linear[0]),
          .values_i    (values),
          .valid_o     (joined),
          .difference_o(value)
      );
    end else begin : g_single
      assign {codes, joined, value} = {code_i, linear, values};
    end
  endgenerate

  // A failing ring spoils every row that is on its way.
  modadc_dispute #(
      .ROWS(Latency + Reach + 1)
  ) u_failed (
      .clk_i     (clk_i),
      .rst_i     (rst_i),
      .valid_i   (held[0]),
      .rival_i   (failing),
      .disputed_o(failed)
  );

  modadc_smooth #(
      .COMPACT       (COMPACT),
      .SMOOTHER      (SMOOTHER),
      .SMOOTHER_BITS (SMOOTHER_BITS),
      .SMOOTHER_SHIFT(SMOOTHER_SHIFT),
      .VALUE_BITS    (ValueBits + PAIR),
      .SIGNAL_BITS   (SIGNAL_BITS),
      .ADDRESS       (SmoothAddress)
  ) u_smooth (
      .clk_i         (clk_i),
      .rst_i         (rst_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .valid_i       (joined),
      .value_i       (value),
      .valid_o       (smoothed),
      .signal_o      (signal_o),
      .saturated_o   (saturated)
  );

  wire trusted, was_railed, was_slewed;
  modadc_beside #(
      .COMPACT   (COMPACT),
      .FAST      (Fast),
      .LATENCY   (Latency),
      .REACH     (Reach),
      .COUNT_BITS(Rings * CountBits)
  ) u_beside (
      .clk_i     (clk_i),
      .rst_i     (rst_i),
      .valid_i   (valid_i),
      .news_i    ({bank_i, failing_i}),
      .marks_i   ({|wide, slew_i, marks_i}),
      .held_i    (held[0]),
      .count_i   (held_counts),
      .news_o    ({held_bank, failing}),
      .watched_i (watched[0]),
      .aligned_o (aligned_counts),
      .verdict_i ({&trusting && !overrun_o && !failed, |railed}),
      .smoothed_i(smoothed),
      .valid_o   (valid_o),
      .count_o   (count_o),
      .verdict_o ({trusted, was_railed}),
      .marks_o   ({wide_o, was_slewed, marks_o})
  );

  modadc_pace #(
      .COMPACT  (COMPACT),
      .FAST     (Fast),
      .PATHS    (PATHS),
      .DELAY    (DELAY),
      .TAPS     (TAPS),
      .LINEARIZE(LINEARIZE),
      .SMOOTHER (SMOOTHER)
  ) u_pace (
      .clk_i    (clk_i),
      .rst_i    (rst_i),
      .valid_i  (valid_i),
      .overrun_o(overrun_o)
  );

  assign locked_o   = trusted && !was_slewed;
  assign overflow_o = saturated || was_railed;
  assign in_lock_o  = &in_lock && !overrun_o;
  assign acquire_o  = |acquire;
endmodule
