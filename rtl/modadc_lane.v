// One ring's way from codes to counts: slew, unwrap, watch the lock, and wait for its verdict.
//
// trusted_o is of the row that count_o completes, REACH samples back, and comes two clocks later.
//
// Entries: the lock detector's from 0; from ADDRESS the unwrapper's, then the live start's.
// Model: decode/lane.py.
module modadc_lane #(
    parameter integer FAST             = 1,   // 1 has modadc_unwrap, and 0 modadc_paths
    parameter integer COMPACT          = 0,   // 1 shares multipliers, at more clocks a sample
    parameter integer LIVE             = 0,   // 1 has a live start, whose upper bits are a fold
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
    parameter integer REACH            = 22,  // rows to each side over which a count is spread
    parameter integer ADDRESS          = 27   // of the unwrapper's first entry
) (
    input  wire                                 clk_i,
    input  wire                                 rst_i,
    input  wire                                 load_i,
    input  wire [                         15:0] load_address_i,
    input  wire [                         63:0] load_data_i,
    input  wire                                 valid_i,
    input  wire [          $clog2(MODULUS)-1:0] code_i,
    input  wire [                FOLD_BITS-1:0] upper_i,      // with LIVE: the code's upper bits
    input  wire                                 keep_wide_i,  // with LIVE: always read them
    output wire                                 wide_o,       // they are read for this code
    output wire                                 acquire_o,    // power them
    input  wire                                 slew_i,
    input  wire                                 bank_i,       // of the tables, with valid_i
    input  wire                                 held_bank_i,  // the same, with held_o
    output wire                                 held_o,
    output wire [$clog2(MODULUS)+FOLD_BITS-1:0] count_o,      // with held_o; less the offset
    output wire                                 watched_o,
    output wire                                 trusted_o,    // with watched_o
    output wire                                 in_lock_o
);
  localparam integer CountBits = $clog2(MODULUS) + FOLD_BITS;
  localparam integer CostBits = 2 * RESIDUAL_BITS - COST_SHIFT - 1;
  localparam integer InverseAddress = ADDRESS + 3 + TAPS;
  localparam integer AcquireAddress =
      InverseAddress + LINEARIZE * (INVERSE_SEGMENTS + FORWARD_SEGMENTS + 4);

  wire [$clog2(MODULUS)-1:0] code;
  wire slewed, unwrapped, locked, trusting;
  wire rival, beyond, held_rival, disputed, known, was_known, missed;
  wire [CountBits-1:0] count, known_count;
  wire [RESIDUAL_BITS-1:0] residual;
  wire [CostBits-1:0] cost;

  reg bank_q;
  always @(posedge clk_i) bank_q <= bank_i;

  modadc_slew #(
      .MODULUS(MODULUS),
      .ADDRESS(ADDRESS)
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
    if (WIDE_COUNTER != 0) begin : g_whole
      modadc_whole #(
          .MODULUS   (MODULUS),
          .COUNT_BITS(CountBits),
          .ADDRESS   (ADDRESS)
      ) u_whole (
          .clk_i         (clk_i),
          .rst_i         (rst_i),
          .load_i        (load_i),
          .load_address_i(load_address_i),
          .load_data_i   (load_data_i),
          .valid_i       (slewed),
          .code_i        (code),
          .count_o       (count),
          .first_o       (rival),
          .watched_o     (watched_o)
      );
      assign {unwrapped, locked} = {slewed, 1'b1};
      assign {residual, cost, was_known, missed} = 0;
      wire unused_loop = &{known, known_count, bank_q, residual, cost, was_known};
    end else if (FAST != 0) begin : g_fast
      modadc_unwrap #(
          .MODULUS       (MODULUS),
          .TAPS          (TAPS),
          .PREDICTOR_BITS(PREDICTOR_BITS),
          .FOLD_BITS     (FOLD_BITS),
          .FOLD_FRACTION (FOLD_FRACTION),
          .RESIDUAL_BITS (RESIDUAL_BITS),
          .COST_SHIFT    (COST_SHIFT),
          .ADDRESS       (ADDRESS)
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
      wire unused_known = &{known, known_count, bank_q};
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
          .ADDRESS         (ADDRESS)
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
          .bank_i        (bank_q),
          .known_i       (known),
          .known_count_i (known_count),
          .rival_o       (rival),
          .known_o       (was_known),
          .missed_o      (missed)
      );
    end

    if (WIDE_COUNTER == 0) begin : g_watch
      wire railed;
      modadc_rail #(
          .MODULUS  (MODULUS),
          .FOLD_BITS(FOLD_BITS)
      ) u_rail (
          .count_i (count),
          .railed_o(railed)
      );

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
          .overflow_i    (railed),
          .relock_i      (was_known),
          .valid_o       (watched_o),
          .locked_o      (locked)
      );
    end

    if (LIVE != 0) begin : g_live
      modadc_acquire #(
          .MODULUS       (MODULUS),
          .ACQUIRE_BITS  (FOLD_BITS),
          .COST_BITS     (CostBits),
          .LIMIT_BITS    (LIMIT_BITS),
          .ROWS          (DELAY + HOLD + 2 * REACH + 1),
          .OFFSET_ADDRESS(ADDRESS),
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
          .wide_o        (wide_o),
          .known_o       (known),
          .count_o       (known_count),
          .watched_i     (watched_o),
          .cost_i        (cost),
          .missed_i      (missed),
          .locked_i      (locked),
          .trusted_o     (trusting),
          .in_lock_o     (in_lock_o),
          .acquire_o     (acquire_o)
      );
    end else begin : g_from_rest
      assign {wide_o, known, known_count, acquire_o} = 0;
      assign {trusting, in_lock_o} = {2{locked}};
      wire unused_live = &{upper_i, keep_wide_i, missed};
    end

    // A counter keeps lock on a count beyond the lineariser's table, whose signal is clipped.
    if (LIVE + WIDE_COUNTER != 0 && LINEARIZE != 0) begin : g_beyond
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
          .bank_i        (held_bank_i),
          .argument_i    (count_o),
          .beyond_o      (beyond)
      );
    end else begin : g_within
      assign beyond = 1'b0;
      wire unused_bank = held_bank_i;
    end
  endgenerate

  modadc_delay #(
      .SAMPLES(HOLD),
      .BITS   (CountBits + 1)
  ) u_hold (
      .clk_i  (clk_i),
      .rst_i  (rst_i),
      .valid_i(unwrapped),
      .data_i ({rival, count}),
      .valid_o(held_o),
      .data_o ({held_rival, count_o})
  );

  modadc_dispute #(
      .ROWS(DELAY + 2 * REACH + 1)
  ) u_dispute (
      .clk_i     (clk_i),
      .rst_i     (rst_i),
      .valid_i   (held_o),
      .rival_i   (PATHS + WIDE_COUNTER > 1 && held_rival || beyond),
      .disputed_o(disputed)
  );

  assign trusted_o = trusting && !disputed;
endmodule
