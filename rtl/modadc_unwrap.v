// The predict-and-unwrap loop with one path, at one sample a clock.
//
//   target = bias + c[1]*count[n-1] + ... + c[TAPS]*count[n-TAPS] - code * (1 / MODULUS)
//   fold   = round(target), saturated
//   count  = code + MODULUS * fold
//
// The coefficients come divided by the modulus, so there is no divider. The sum is exact, and is
// regrouped to keep the loop short. The five newest counts are split into code and fold: their
// codes are summed ahead of the loop, and their folds index tables. Older counts pass through a
// systolic filter. The two newest folds are looked up as they leave the loop's adder, so the loop
// is one addition and one look-up.
//
// For several paths, a lineariser or fewer multipliers, use modadc_paths.
//
// Entries from ADDRESS: code offset, one that is not used here, bias, c[1] to c[TAPS].
// Latency: 9 clocks. Model: fixed/unwrap.py.
module modadc_unwrap #(
    parameter integer MODULUS        = 34,  // M
    parameter integer TAPS           = 25,  // p
    parameter integer PREDICTOR_BITS = 17,  // of a coefficient
    parameter integer FOLD_BITS      = 5,   // of a fold
    parameter integer FOLD_FRACTION  = 16,  // fractional bits of the target, which is in folds
    parameter integer RESIDUAL_BITS  = 8,   // leading bits of the target's fraction that are kept
    parameter integer COST_SHIFT     = 4,   // bits dropped from a squared residual
    parameter integer ADDRESS        = 0    // of the first entry on the load port
) (
    input  wire                                  clk_i,
    input  wire                                  rst_i,
    input  wire                                  load_i,
    input  wire [                          15:0] load_address_i,
    input  wire [                          63:0] load_data_i,
    input  wire                                  valid_i,
    input  wire [           $clog2(MODULUS)-1:0] code_i,
    output wire                                  valid_o,
    output reg  [ $clog2(MODULUS)+FOLD_BITS-1:0] count_o,
    output reg  [             RESIDUAL_BITS-1:0] residual_o,
    output reg  [2*RESIDUAL_BITS-COST_SHIFT-2:0] cost_o
);
  localparam integer CodeBits = $clog2(MODULUS);
  localparam integer CountBits = CodeBits + FOLD_BITS;
  localparam integer ProductBits = PREDICTOR_BITS + CountBits;
  localparam integer TermBits =
      ProductBits > FOLD_FRACTION + FOLD_BITS ? ProductBits : FOLD_FRACTION + FOLD_BITS;
  localparam integer SumBits = TermBits + $clog2(TAPS + 5) - 1;
  localparam [63:0] Reciprocal = ((64'd2 << FOLD_FRACTION) / (64'd1 * MODULUS) + 1) / 2;
  localparam [SumBits-1:0] Lift = ((1 << FOLD_BITS) + 1) << (FOLD_FRACTION - 1);
  localparam integer RangeBits = FOLD_FRACTION + FOLD_BITS;
  localparam [FOLD_BITS-1:0] Middle = 1 << (FOLD_BITS - 1);
  localparam integer Near = 5;
  localparam integer Slots = TAPS > 10 ? (TAPS + 1) / 2 : 5;

  reg [8:0] valid_q;
  wire step = valid_q[5];  // the loop's registers move only with a sample
  reg multiply_q, was_reset_q;  // the products also move twice after a reset, to take their zeros

  wire [CodeBits-1:0] code;
  modadc_centre #(
      .MODULUS(MODULUS),
      .ADDRESS(ADDRESS)
  ) u_centre (
      .clk_i         (clk_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .code_i        (code_i),
      .code_o        (code)
  );

  wire [SumBits-1:0] bias;
  modadc_setting #(
      .ADDRESS(ADDRESS + 2),
      .BITS   (SumBits)
  ) u_bias (
      .clk_i         (clk_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .value_o       (bias)
  );

  reg [(Near+1)*CodeBits-1:0] codes_q;  // by age, the newest lowest
  reg [6*CodeBits-1:0] waiting_q;  // the newest code, on its way to meet its fold
  wire [CountBits-1:0] count;

  // The fold as it leaves the loop's adder, whether that is beyond its range, and the last one.
  wire [FOLD_BITS-1:0] raw_fold;
  wire below, above;
  reg [FOLD_BITS-1:0] fold_q;

  // Each tap's share, by the route that it takes. Taps beyond the last give zero.
  wire [SumBits-1:0] of_code[1:Near], of_count[Near+1:2*Slots];
  // A fold's share comes late in the clock, so it is the last to join a pair of other addends.
  wire [2*SumBits-1:0] others[1:Near], with_fold[1:Near];
  function [SumBits-1:0] total(input [2*SumBits-1:0] pair);
    total = pair[SumBits-1:0] + pair[SumBits+:SumBits];
  endfunction
  // counts[a] is a samples older than the one that the loop is deciding.
  wire signed [CountBits-1:0] counts[1:Slots-2];
  assign counts[1] = count;

  genvar tap, age, slot;
  generate
    for (age = 2; age < Slots - 1; age = age + 1) begin : g_age
      reg [CountBits-1:0] count_q;
      always @(posedge clk_i) begin
        if (rst_i) count_q <= 0;
        else if (step) count_q <= counts[age-1];
      end
      assign counts[age] = count_q;
    end

    for (tap = 1; tap <= 2 * Slots; tap = tap + 1) begin : g_tap
      if (tap > TAPS && tap <= Near) begin : g_no_near
        assign of_code[tap]   = 0;
        assign with_fold[tap] = others[tap];
      end else if (tap > TAPS) begin : g_no_far
        assign of_count[tap] = 0;
      end else begin : g_used
        wire signed [PREDICTOR_BITS-1:0] coefficient;
        // The second register bridges the long way from a multiplier to its adder.
        reg signed [SumBits-1:0] product_q, arrived_q;
        modadc_setting #(
            .ADDRESS(ADDRESS + 2 + tap),
            .BITS   (PREDICTOR_BITS)
        ) u_coefficient (
            .clk_i         (clk_i),
            .load_i        (load_i),
            .load_address_i(load_address_i),
            .load_data_i   (load_data_i),
            .value_o       (coefficient)
        );

        if (tap <= Near) begin : g_near
          wire signed [CodeBits:0] old_code = {1'b0, codes_q[tap*CodeBits+:CodeBits]};
          always @(posedge clk_i) begin
            product_q <= coefficient * old_code;
            arrived_q <= product_q;
          end
          assign of_code[tap] = arrived_q;

          modadc_multiples #(
              .MODULUS         (MODULUS),
              .COEFFICIENT_BITS(PREDICTOR_BITS),
              .FOLD_BITS       (FOLD_BITS),
              .PRODUCT_BITS    (SumBits),
              .EARLY           (tap <= 2 ? 1 : 0),
              .LONE            (tap == 1 ? 1 : 0)
          ) u_multiples (
              .clk_i        (clk_i),
              .rst_i        (rst_i),
              .fill_i       (load_i),
              .coefficient_i(coefficient),
              .take_i       (step),
              .fold_i       (tap <= 2 ? raw_fold : fold_q),
              .below_i      (below),
              .above_i      (above),
              .enable_i     (tap != 2 || step),
              .pair_i       (others[tap]),
              .pair_o       (with_fold[tap])
          );
        end else begin : g_far
          localparam integer Age = tap < 8 ? 2 : tap / 2 - 2;
          always @(posedge clk_i) begin
            if (multiply_q) product_q <= coefficient * counts[Age];
            if (multiply_q) arrived_q <= product_q;
          end
          assign of_count[tap] = arrived_q;
        end
      end
    end
  endgenerate

  // partial[s] gathers the target of the sample s - 1 after the one that the loop is deciding.
  wire [SumBits-1:0] partial[2:Slots+1];
  assign partial[Slots+1] = 0;
  generate
    for (slot = 2; slot <= Slots; slot = slot + 1) begin : g_slot
      wire [SumBits-1:0] sum;
      if (slot < Near) begin : g_near
        assign others[slot+1] = {partial[slot+1], of_count[slot+4]};
        assign sum = total(with_fold[slot+1]);
      end else begin : g_far
        assign sum = partial[slot+1] + of_count[2*slot-1] + of_count[2*slot];
      end

      reg [SumBits-1:0] partial_q;
      always @(posedge clk_i) begin
        if (rst_i) partial_q <= 0;
        else if (step) partial_q <= sum;
      end
      assign partial[slot] = partial_q;
    end
  endgenerate

  reg [SumBits-1:0] lifted_q, own_code_q, own_arrived_q;
  reg [SumBits-1:0] newer_codes_q, older_codes_q, ahead_q, base_q;
  reg [RESIDUAL_BITS-1:0] fraction_q;
  reg [RESIDUAL_BITS-1:0] residual_q;
  reg [CountBits-1:0] count_q;

  // The next code may come long after a step, so base_q takes each share as it comes.
  assign others[2] = {ahead_q, step ? partial[2] : base_q};
  assign others[1] = {{SumBits{1'b0}}, base_q};

  // The target is raised by a half, so that its whole part is the nearest fold, and by half the
  // fold's range, so that it is negative below that range. A second adder takes off the whole
  // range, and its sign tells of the other end just as soon.
  localparam integer UpperBits = SumBits - RangeBits;
  wire [2*SumBits-1:0] target = with_fold[1];
  wire [2*UpperBits-1:0] lowered;
  modadc_compress #(
      .BITS(UpperBits)
  ) u_lower (
      .pair_i ({target[SumBits+RangeBits+:UpperBits], target[RangeBits+:UpperBits]}),
      .third_i({UpperBits{1'b1}}),
      .pair_o (lowered)
  );
  wire [SumBits-1:0] raised = total(target);
  wire [SumBits-1:0] excess = {lowered[UpperBits+:UpperBits], target[SumBits+:RangeBits]} +
      {lowered[UpperBits-1:0], target[RangeBits-1:0]};
  wire unused = &{raised, excess, codes_q, multiply_q};
  assign raw_fold = raised[FOLD_FRACTION+:FOLD_BITS] ^ Middle;
  assign {below, above} = {raised[SumBits-1], !excess[SumBits-1]};

  wire [2*RESIDUAL_BITS-COST_SHIFT-2:0] cost;
  modadc_square #(
      .RESIDUAL_BITS(RESIDUAL_BITS),
      .COST_SHIFT   (COST_SHIFT)
  ) u_square (
      .residual_i(residual_q),
      .cost_o    (cost)
  );

  modadc_join #(
      .MODULUS  (MODULUS),
      .WIDE_BITS(FOLD_BITS),
      .FOLD_BITS(FOLD_BITS)
  ) u_join (
      .code_i (waiting_q[5*CodeBits+:CodeBits]),
      .fold_i (fold_q),
      .count_o(count)
  );

  always @(posedge clk_i) begin
    // Ahead of the loop: all that depends on codes alone.
    if (valid_i) codes_q <= {codes_q[Near*CodeBits-1:0], code};
    waiting_q     <= {waiting_q[5*CodeBits-1:0], codes_q[CodeBits-1:0]};
    lifted_q      <= bias + Lift;
    own_code_q    <= codes_q[CodeBits-1:0] * Reciprocal[FOLD_FRACTION-1:0];
    own_arrived_q <= lifted_q - own_code_q;
    newer_codes_q <= of_code[1] + of_code[2] + own_arrived_q;
    older_codes_q <= of_code[3] + of_code[4] + of_code[5];
    ahead_q       <= valid_q[3] ? newer_codes_q + older_codes_q : 0;

    // The loop.
    base_q        <= total(with_fold[2]);
    if (step) fold_q <= below ? Middle : above ? ~Middle : raw_fold;
    fraction_q <= raised[FOLD_FRACTION-1-:RESIDUAL_BITS];

    // Behind the loop.
    count_q    <= count;
    residual_q <= {~fraction_q[RESIDUAL_BITS-1], fraction_q[RESIDUAL_BITS-2:0]};
    count_o    <= count_q;
    residual_o <= residual_q;
    cost_o     <= cost;

    valid_q <= {valid_q[7:0], valid_i};
    {was_reset_q, multiply_q} <= {rst_i, valid_q[4] || rst_i || was_reset_q};
    if (rst_i) {valid_q, codes_q, waiting_q, ahead_q, base_q, fold_q} <= 0;
  end

  assign valid_o = valid_q[8];
endmodule
