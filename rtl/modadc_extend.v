// Extends one path a clock by its nearest fold and its next nearest.
//
// code_i must be steady from the clock before the first prediction until the last one has been
// in for a clock. nearest_o is first_count_o a clock sooner, with no register. It stays until the
// next valid_i or a change of code_i, and its fold is zero after a reset.
// metric_i is the path's metric, and is read one clock after its prediction.
//
// Latency: 2 clocks. Model: "Extend" in fixed/paths.py.
module modadc_extend #(
    parameter integer MODULUS         = 34,  // M
    parameter integer PREDICTION_BITS = 33,  // signed
    parameter integer FOLD_BITS       = 5,   // of a fold
    parameter integer FOLD_FRACTION   = 16,  // fractional bits of the prediction, which is in folds
    parameter integer RESIDUAL_BITS   = 8,   // leading bits of the error that are kept
    parameter integer COST_SHIFT      = 4,   // bits dropped from a squared residual
    parameter integer METRIC_BITS     = 14   // more than 2 * RESIDUAL_BITS - COST_SHIFT
) (
    input  wire                                 clk_i,
    input  wire                                 rst_i,
    input  wire                                 valid_i,
    input  wire [          $clog2(MODULUS)-1:0] code_i,
    input  wire [          PREDICTION_BITS-1:0] prediction_i,
    input  wire [              METRIC_BITS-1:0] metric_i,
    output wire [$clog2(MODULUS)+FOLD_BITS-1:0] nearest_o,
    output reg  [            RESIDUAL_BITS-1:0] residual_o,       // of the nearest
    output reg  [$clog2(MODULUS)+FOLD_BITS-1:0] first_count_o,
    output reg  [              METRIC_BITS-1:0] first_metric_o,
    output reg  [$clog2(MODULUS)+FOLD_BITS-1:0] second_count_o,
    output reg  [              METRIC_BITS-1:0] second_metric_o
);
  localparam integer CodeBits = $clog2(MODULUS);
  localparam integer CountBits = CodeBits + FOLD_BITS;
  localparam integer LeastBits = FOLD_FRACTION + FOLD_BITS + 1;
  localparam integer TargetBits = (PREDICTION_BITS > LeastBits ? PREDICTION_BITS : LeastBits) + 1;
  localparam integer CostBits = 2 * RESIDUAL_BITS - COST_SHIFT - 1;
  localparam [63:0] Reciprocal = ((64'd2 << FOLD_FRACTION) / (64'd1 * MODULUS) + 1) / 2;
  localparam [TargetBits-1:0] Half = 1 << (FOLD_FRACTION - 1);
  localparam [RESIDUAL_BITS-1:0] HalfFold = 1 << (RESIDUAL_BITS - 1);

  wire [TargetBits-1:0] code_in_folds;
  modadc_scale #(
      .FACTOR  (Reciprocal),
      .IN_BITS (CodeBits + 1),
      .OUT_BITS(TargetBits)
  ) u_scale (
      .value_i  ({1'b0, code_i}),
      .product_o(code_in_folds)
  );

  // The target plus a half, so that its whole part is the nearest fold.
  reg [TargetBits-1:0] lift_q;
  wire [TargetBits-1:0] raised =
      {{TargetBits - PREDICTION_BITS{prediction_i[PREDICTION_BITS-1]}}, prediction_i} + lift_q;
  wire signed [RESIDUAL_BITS-1:0] residual = raised[FOLD_FRACTION-1-:RESIDUAL_BITS] ^ HalfFold;

  // One spare bit is enough to tell where a step from the nearest fold ends.
  wire [FOLD_BITS:0] fold;
  wire unused_saturated;
  modadc_saturate #(
      .IN_BITS (TargetBits - FOLD_FRACTION),
      .OUT_BITS(FOLD_BITS + 1)
  ) u_saturate (
      .value_i    (raised[TargetBits-1:FOLD_FRACTION]),
      .value_o    (fold),
      .saturated_o(unused_saturated)
  );

  reg signed [FOLD_BITS:0] fold_q;
  reg [RESIDUAL_BITS-1:0] residual_q;
  reg valid_q;
  wire unused = &raised;

  wire [CostBits-1:0] square;
  modadc_square #(
      .RESIDUAL_BITS(RESIDUAL_BITS),
      .COST_SHIFT   (COST_SHIFT)
  ) u_square (
      .residual_i(residual_q),
      .cost_o    (square)
  );

  wire below = residual_q[RESIDUAL_BITS-1];
  wire [FOLD_BITS+1:0] next_fold = {fold_q[FOLD_BITS], fold_q} + {{FOLD_BITS + 1{below}}, 1'b1};

  // (1 - |r|)^2 = r^2 + 2 * (1/2 - |r|), so the next nearest needs no second square.
  wire [RESIDUAL_BITS-1:0] margin = below ? HalfFold + residual_q : HalfFold - residual_q;
  wire [METRIC_BITS-1:0] cost = {{METRIC_BITS - CostBits{1'b0}}, square};
  wire [METRIC_BITS-1:0] penalty =
      {{METRIC_BITS - RESIDUAL_BITS{1'b0}}, margin} << (RESIDUAL_BITS + 1 - COST_SHIFT);

  wire [CountBits-1:0] second_count;
  modadc_join #(
      .MODULUS  (MODULUS),
      .WIDE_BITS(FOLD_BITS + 1),
      .FOLD_BITS(FOLD_BITS)
  ) u_first (
      .code_i (code_i),
      .fold_i (fold_q),
      .count_o(nearest_o)
  );
  modadc_join #(
      .MODULUS  (MODULUS),
      .WIDE_BITS(FOLD_BITS + 2),
      .FOLD_BITS(FOLD_BITS)
  ) u_second (
      .code_i (code_i),
      .fold_i (next_fold),
      .count_o(second_count)
  );

  always @(posedge clk_i) begin
    lift_q <= Half - code_in_folds;

    if (valid_i) {fold_q, residual_q} <= {fold, residual};
    if (rst_i) fold_q <= 0;

    valid_q <= valid_i;
    if (valid_q) begin
      residual_o      <= residual_q;
      first_count_o   <= nearest_o;
      first_metric_o  <= metric_i + cost;
      second_count_o  <= second_count;
      second_metric_o <= metric_i + penalty + cost;
    end
  end
endmodule
