// A signed product, with a register after the multiplier.
//
// A `wide_i` of more than 18 bits takes two of an FPGA's multipliers. Each then has its own
// register, and the halves are added after them, where the adder can merge with the user's.
//
// Latency: 1 clock, and product_o stays until the next valid_i.
module modadc_product #(
    parameter integer WIDE_BITS    = 22,  // signed
    parameter integer NARROW_BITS  = 12,  // signed
    parameter integer PRODUCT_BITS = 34   // the product wraps, or is sign-extended
) (
    input  wire                    clk_i,
    input  wire                    valid_i,
    input  wire [   WIDE_BITS-1:0] wide_i,
    input  wire [ NARROW_BITS-1:0] narrow_i,
    output wire [PRODUCT_BITS-1:0] product_o
);
  localparam integer LowBits = 17;

  wire signed [NARROW_BITS-1:0] narrow = narrow_i;
  reg signed [PRODUCT_BITS-1:0] low_q;

  generate
    if (WIDE_BITS <= LowBits + 1) begin : g_whole
      always @(posedge clk_i) if (valid_i) low_q <= $signed(wide_i) * narrow;
      assign product_o = low_q;
    end else begin : g_halves
      reg signed [PRODUCT_BITS-1:0] high_q;
      always @(posedge clk_i) begin
        if (valid_i) begin
          low_q  <= $signed({1'b0, wide_i[LowBits-1:0]}) * narrow;
          high_q <= $signed(wide_i[WIDE_BITS-1:LowBits]) * narrow;
        end
      end
      assign product_o = low_q + (high_q << LowBits);
    end
  endgenerate
endmodule
