// From codes to rows: slew, unwrap, watch the lock, wait, linearise, smooth.
//
// It starts from rest at a reset. Row n belongs to code n, and comes out after code
// n + DELAY + HOLD + SMOOTHER. A code that comes sooner than modadc_pace allows is an
// overrun, and loses lock. The rows that a close rival could have changed are unlocked, with no loss.
//
// With LIVE it starts on any signal, and regains lock by itself: see modadc_acquire.
//
// Entries on the load port: the lock detector's, the smoother's, the unwrapper's, the live start's.
// Model: fixed/chain.py.
module modadc_chain #(
    parameter integer COMPACT          = 0,   // 1 shares multipliers, at more clocks a sample
    parameter integer LIVE             = 0,   // 1 has a live start, whose upper bits are a fold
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
    input  wire                                 clk_i,
    input  wire                                 rst_i,
    input  wire                                 load_i,
    input  wire [                         15:0] load_address_i,
    input  wire [                         63:0] load_data_i,
    input  wire                                 valid_i,
    input  wire [          $clog2(MODULUS)-1:0] code_i,
    input  wire [                FOLD_BITS-1:0] upper_i,     // with LIVE: the code's upper bits
    input  wire                                 keep_wide_i, // with LIVE: always read them
    output wire                                 acquire_o,   // power them
    input  wire                                 slew_i,      // the code's row will not be locked
    input  wire [                          1:0] marks_i,     // these come out with the code's row
    output wire                                 valid_o,
    output wire [$clog2(MODULUS)+FOLD_BITS-1:0] count_o,     // less the offset
    output wire [              SIGNAL_BITS-1:0] signal_o,
    output wire                                 locked_o,
    output wire                                 overflow_o,
    output wire [                          1:0] marks_o,
    output wire                                 wide_o,      // the row's upper bits were read
    output wire                                 in_lock_o,   // now, whether or not rows come out
    output wire                                 overrun_o    // stays high until a reset
);
  generate
    if (COMPACT < 0 || COMPACT > 1 || LINEARIZE < 0 || LINEARIZE > 1) begin : g_bad_form
      modadc_error_COMPACT_and_LINEARIZE_must_be_0_or_1 u_error ();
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
    if (HOLD < 0) begin : g_bad_hold
      modadc_error_HOLD_must_be_0_or_more u_error ();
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

  localparam integer CountBits = $clog2(MODULUS) + FOLD_BITS;
  localparam integer ValueBits = LINEARIZE != 0 ? VALUE_BITS : CountBits;
  localparam integer CostBits = 2 * RESIDUAL_BITS - COST_SHIFT - 1;
  localparam integer Latency = DELAY + HOLD + SMOOTHER;
  localparam integer FillBits = $clog2(Latency + 2);
  localparam integer SmoothAddress = 3;
  localparam integer UnwrapAddress = SmoothAddress + SMOOTHER + 2;
  localparam integer InverseAddress = UnwrapAddress + 3 + TAPS;
  localparam integer AcquireAddress =
      InverseAddress + LINEARIZE * (INVERSE_SEGMENTS + FORWARD_SEGMENTS + 4);

  localparam Fast = COMPACT == 0 && PATHS == 1 && LINEARIZE == 0 && LIVE == 0;

  // The fold is the largest or the smallest that there is.
  localparam [63:0] Inner = MODULUS * ((64'd1 << (FOLD_BITS - 1)) - 1);
  function at_rail(input signed [CountBits-1:0] value);
    at_rail = value < -$signed(Inner[CountBits-1:0]) || value >= $signed(Inner[CountBits-1:0]);
  endfunction

  wire [$clog2(MODULUS)-1:0] code;
  wire slewed, unwrapped, watched, locked, held, linear, smoothed, saturated;
  wire rival, beyond, held_doubt, disputed, wide, known, was_known, missed, trusting, in_lock;
  wire [CountBits-1:0] count, known_count, held_count, aligned_count;
  wire [RESIDUAL_BITS-1:0] residual;
  wire [CostBits-1:0] cost;
  wire [ValueBits-1:0] value;
  wire [6:0] unused;

  modadc_slew #(
      .MODULUS(MODULUS),
      .ADDRESS(UnwrapAddress)
  ) u_slew (
      .clk_i         (clk_i),
      .rst_i         (rst_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .valid_i       (valid_i),
      .slew_i        (slew_i),
      .code_i        (code_i),
      .valid_o       (slewed),
      .code_o        (code)
  );

  generate
    if (Fast) begin : g_fast
      modadc_unwrap #(
          .MODULUS       (MODULUS),
          .TAPS          (TAPS),
          .PREDICTOR_BITS(PREDICTOR_BITS),
          .FOLD_BITS     (FOLD_BITS),
          .FOLD_FRACTION (FOLD_FRACTION),
          .RESIDUAL_BITS (RESIDUAL_BITS),
          .COST_SHIFT    (COST_SHIFT),
          .ADDRESS       (UnwrapAddress)
      ) u_unwrap (
          .clk_i         (clk_i),
          .rst_i         (rst_i),
          .load_i        (load_i),
          .load_address_i(load_address_i),
          .load_data_i   (load_data_i),
          .valid_i       (slewed),
          .code_i        (code),
          .valid_o       (unwrapped),
          .count_o       (count),
          .residual_o    (residual),
          .cost_o        (cost)
      );
      assign {rival, was_known, missed} = 0;
      wire unused_known = &{known, known_count};
    end else begin : g_general
      modadc_paths #(
          .COMPACT         (COMPACT),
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
          .ADDRESS         (UnwrapAddress)
      ) u_paths (
          .clk_i         (clk_i),
          .rst_i         (rst_i),
          .load_i        (load_i),
          .load_address_i(load_address_i),
          .load_data_i   (load_data_i),
          .valid_i       (slewed),
          .code_i        (code),
          .valid_o       (unwrapped),
          .count_o       (count),
          .residual_o    (residual),
          .cost_o        (cost),
          .known_i       (known),
          .known_count_i (known_count),
          .rival_o       (rival),
          .known_o       (was_known),
          .missed_o      (missed)
      );
    end
  endgenerate

  modadc_lock #(
      .RESIDUAL_BITS(RESIDUAL_BITS),
      .COST_BITS    (CostBits),
      .LIMIT_BITS   (LIMIT_BITS),
      .TONE_BITS    (TONE_BITS),
      .DETUNE_SHIFT (DETUNE_SHIFT),
      .LEAK_SHIFT   (LEAK_SHIFT),
      .ADDRESS      (0)
  ) u_lock (
      .clk_i         (clk_i),
      .rst_i         (rst_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .valid_i       (unwrapped),
      .residual_i    (residual),
      .cost_i        (cost),
      .overflow_i    (at_rail(count)),
      .relock_i      (was_known),
      .valid_o       (watched),
      .locked_o      (locked)
  );

  generate
    if (LIVE != 0) begin : g_live
      modadc_acquire #(
          .MODULUS       (MODULUS),
          .ACQUIRE_BITS  (FOLD_BITS),
          .COST_BITS     (CostBits),
          .LIMIT_BITS    (LIMIT_BITS),
          .ROWS          (Latency + SMOOTHER + 1),
          .OFFSET_ADDRESS(UnwrapAddress),
          .ADDRESS       (AcquireAddress)
      ) u_acquire (
          .clk_i         (clk_i),
          .rst_i         (rst_i),
          .load_i        (load_i),
          .load_address_i(load_address_i),
          .load_data_i   (load_data_i),
          .keep_wide_i   (keep_wide_i),
          .valid_i       (valid_i),
          .code_i        (code_i),
          .upper_i       (upper_i),
          .wide_o        (wide),
          .known_o       (known),
          .count_o       (known_count),
          .watched_i     (watched),
          .cost_i        (cost),
          .missed_i      (missed),
          .locked_i      (locked),
          .trusted_o     (trusting),
          .in_lock_o     (in_lock),
          .acquire_o     (acquire_o)
      );
    end else begin : g_from_rest
      assign {wide, known, known_count, acquire_o} = 0;
      assign {trusting, in_lock} = {2{locked}};
      wire unused_live = &{upper_i, keep_wide_i, missed};
    end

    // The counter keeps lock on a count beyond the lineariser's table, whose signal is clipped.
    if (LIVE != 0 && LINEARIZE != 0) begin : g_beyond
      modadc_beyond #(
          .SEGMENTS     (INVERSE_SEGMENTS),
          .SHIFT        (INVERSE_SHIFT),
          .ARGUMENT_BITS(CountBits),
          .ADDRESS      (InverseAddress)
      ) u_beyond (
          .clk_i         (clk_i),
          .load_i        (load_i),
          .load_address_i(load_address_i),
          .load_data_i   (load_data_i),
          .argument_i    (count),
          .beyond_o      (beyond)
      );
    end else begin : g_within
      assign beyond = 1'b0;
    end
  endgenerate

  modadc_delay #(
      .SAMPLES(HOLD),
      .BITS   (CountBits + 1)
  ) u_hold (
      .clk_i  (clk_i),
      .rst_i  (rst_i),
      .valid_i(unwrapped),
      .data_i ({rival || beyond, count}),
      .valid_o(held),
      .data_o ({held_doubt, held_count})
  );

  modadc_dispute #(
      .ROWS(DELAY + 2 * SMOOTHER + 1)
  ) u_dispute (
      .clk_i     (clk_i),
      .rst_i     (rst_i),
      .valid_i   (held),
      .rival_i   ((PATHS > 1 || LIVE != 0) && held_doubt),
      .disputed_o(disputed)
  );

  generate
    if (LINEARIZE != 0) begin : g_linearize
      modadc_linearize #(
          .SEGMENTS     (INVERSE_SEGMENTS),
          .SHIFT        (INVERSE_SHIFT),
          .ARGUMENT_BITS(CountBits),
          .RESULT_BITS  (VALUE_BITS),
          .ADDRESS      (InverseAddress)
      ) u_inverse (
          .clk_i         (clk_i),
          .rst_i         (rst_i),
          .load_i        (load_i),
          .load_address_i(load_address_i),
          .load_data_i   (load_data_i),
          .valid_i       (held),
          .argument_i    (held_count),
          .valid_o       (linear),
          .result_o      (value)
      );
    end else begin : g_direct
      assign linear = held;
      assign value  = held_count;
    end
  endgenerate

  modadc_smooth #(
      .COMPACT       (COMPACT),
      .SMOOTHER      (SMOOTHER),
      .SMOOTHER_BITS (SMOOTHER_BITS),
      .SMOOTHER_SHIFT(SMOOTHER_SHIFT),
      .VALUE_BITS    (ValueBits),
      .SIGNAL_BITS   (SIGNAL_BITS),
      .ADDRESS       (SmoothAddress)
  ) u_smooth (
      .clk_i         (clk_i),
      .rst_i         (rst_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .valid_i       (linear),
      .value_i       (value),
      .valid_o       (smoothed),
      .signal_o      (signal_o),
      .saturated_o   (saturated)
  );

  modadc_delay #(
      .SAMPLES(SMOOTHER),
      .BITS   (CountBits)
  ) u_align (
      .clk_i  (clk_i),
      .rst_i  (rst_i),
      .valid_i(held),
      .data_i (held_count),
      .valid_o(unused[0]),
      .data_o (aligned_count)
  );

  // The two delays take as many clocks as the lock detector. Both then wait for the smoother.
  wire trusted, railed, was_slewed;
  modadc_fifo #(
      .BITS (CountBits + 2),
      .DEPTH(COMPACT == 0 ? 16 : 2)
  ) u_waiting (
      .clk_i    (clk_i),
      .rst_i    (rst_i),
      .valid_i  (watched),
      .data_i   ({trusting && !overrun_o && !disputed, at_rail(aligned_count), aligned_count}),
      .dropped_o(unused[1]),
      .valid_o  (unused[2]),
      .ready_i  (smoothed),
      .data_o   ({trusted, railed, count_o}),
      .gap_o    (unused[3])
  );

  // Marks wait for their rows: through the delay lines, and up to 32 clocks of pipeline.
  modadc_fifo #(
      .BITS (4),
      .DEPTH(1 << $clog2(Latency + 32))
  ) u_marks (
      .clk_i    (clk_i),
      .rst_i    (rst_i),
      .valid_i  (valid_i),
      .data_i   ({wide, slew_i, marks_i}),
      .dropped_o(unused[4]),
      .valid_o  (unused[5]),
      .ready_i  (valid_o),
      .data_o   ({wide_o, was_slewed, marks_o}),
      .gap_o    (unused[6])
  );

  modadc_pace #(
      .COMPACT  (COMPACT),
      .FAST     (Fast ? 1 : 0),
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

  // What comes out while the delay lines fill belongs to no code.
  reg [FillBits-1:0] filling_q;
  reg filled_q;

  always @(posedge clk_i) begin
    if (smoothed && !filled_q) begin
      filling_q <= filling_q - 1'b1;
      filled_q  <= filling_q == 1;
    end

    if (rst_i) begin
      filling_q <= Latency[FillBits-1:0];
      filled_q  <= Latency == 0;
    end
  end

  assign valid_o    = smoothed && filled_q;
  assign locked_o   = trusted && !was_slewed;
  assign overflow_o = saturated || railed;
  assign in_lock_o  = in_lock && !overrun_o;
endmodule
