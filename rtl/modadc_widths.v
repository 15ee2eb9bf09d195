// Whether an entry fits the register that modadc_chain loads it into.
//
// A filter's bias may be as wide as one product, which keeps the sum from overflowing.
//
// Latency: 1 clock. Model: hdl/entries.py.
module modadc_widths #(
    parameter integer LIVE             = 0,   // these are the parameters of modadc_chain
    parameter integer MODULUS          = 34,
    parameter integer TAPS             = 25,
    parameter integer PREDICTOR_BITS   = 17,
    parameter integer FOLD_BITS        = 5,
    parameter integer RESIDUAL_BITS    = 8,
    parameter integer COST_SHIFT       = 4,
    parameter integer METRIC_BITS      = 14,
    parameter integer LINEARIZE        = 0,
    parameter integer VALUE_BITS       = 14,
    parameter integer INVERSE_SEGMENTS = 12,
    parameter integer INVERSE_SHIFT    = 6,
    parameter integer PREDICTOR_SHIFT  = 12,
    parameter integer FORWARD_BITS     = 20,
    parameter integer FORWARD_SEGMENTS = 12,
    parameter integer FORWARD_SHIFT    = 9,
    parameter integer LIMIT_BITS       = 14,
    parameter integer TONE_BITS        = 11,
    parameter integer SMOOTHER         = 22,
    parameter integer SMOOTHER_BITS    = 14
) (
    input  wire        clk_i,
    input  wire [15:0] address_i,
    input  wire [63:0] entry_i,
    output reg         fits_o
);
  localparam integer CountBits = $clog2(MODULUS) + FOLD_BITS;
  localparam integer ValueBits = LINEARIZE != 0 ? VALUE_BITS : CountBits;
  localparam integer CostBits = 2 * RESIDUAL_BITS - COST_SHIFT - 1;
  localparam integer PredictedBits =
      PREDICTOR_BITS + ValueBits + $clog2(TAPS + 3) - 1 - PREDICTOR_SHIFT;
  // A metric must have room for the cost of a whole fold on top of the prune cost.
  localparam [63:0] PruneEnd = (64'd1 << METRIC_BITS) - (64'd2 << CostBits);
  localparam [63:0] OffsetEnd = 64'd1 * MODULUS;

  localparam integer Smooth = 3;
  localparam integer Unwrap = Smooth + SMOOTHER + 2;
  localparam integer Inverse = Unwrap + 3 + TAPS;
  localparam integer Forward = Inverse + LINEARIZE * (INVERSE_SEGMENTS + 2);
  localparam integer Acquire = Forward + LINEARIZE * (FORWARD_SEGMENTS + 2);

  // Of the argument at which a table starts: a bit more than an argument, or than the table's span.
  function integer first_bits(input integer argument_bits, input integer segments,
                              input integer shift);
    integer span_bits;
    begin
      span_bits  = (segments > 1 ? $clog2(segments) : 1) + shift;
      first_bits = (argument_bits > span_bits ? argument_bits : span_bits) + 1;
    end
  endfunction
  localparam integer InverseFirstBits = first_bits(CountBits, INVERSE_SEGMENTS, INVERSE_SHIFT);
  localparam integer ForwardFirstBits = first_bits(PredictedBits, FORWARD_SEGMENTS, FORWARD_SHIFT);

  // A signed number has n bits if this has n - 1.
  wire [63:0] size = entry_i ^ {64{entry_i[63]}};
  wire [31:0] address = {16'b0, address_i};
  wire cost = entry_i >> CostBits == 0;
  wire limit = entry_i >> LIMIT_BITS == 0;

  always @(posedge clk_i) begin
    if (address == 0) fits_o <= cost;
    else if (address == 1) fits_o <= limit;
    else if (address == 2) fits_o <= entry_i >> TONE_BITS == 0;
    else if (address == Smooth) fits_o <= size >> SMOOTHER_BITS + ValueBits - 1 == 0;
    else if (address < Unwrap) fits_o <= size >> SMOOTHER_BITS - 1 == 0;
    else if (address == Unwrap) fits_o <= entry_i >> 17 == 0 && entry_i[16:0] < OffsetEnd[16:0];
    else if (address == Unwrap + 1)
      fits_o <= entry_i >> METRIC_BITS == 0 && entry_i[METRIC_BITS-1:0] < PruneEnd[METRIC_BITS-1:0];
    else if (address == Unwrap + 2) fits_o <= size >> PREDICTOR_BITS + ValueBits - 1 == 0;
    else if (address < Inverse) fits_o <= size >> PREDICTOR_BITS - 1 == 0;
    else if (LIVE != 0 && address == Acquire) fits_o <= entry_i >> FOLD_BITS == 0;
    else if (LIVE != 0 && address == Acquire + 1) fits_o <= cost;
    else if (LIVE != 0 && address == Acquire + 2) fits_o <= limit;
    else if (LINEARIZE == 0) fits_o <= 1'b0;
    else if (address == Inverse) fits_o <= size >> InverseFirstBits - 1 == 0;
    else if (address < Forward) fits_o <= size >> VALUE_BITS - 1 == 0;
    else if (address == Forward) fits_o <= size >> ForwardFirstBits - 1 == 0;
    else fits_o <= size >> FORWARD_BITS - 1 == 0;
  end
endmodule
