// A signed product, with a register after the multiplier.
//
// A `wide_i` of more than 18 bits takes two of an FPGA's multipliers. Each then has its own
// register, and the halves are added after them, where the adder can merge with the user's. A high
// half of up to three bits is not worth a multiplier, and is done with adders.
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
      localparam integer HighBits = WIDE_BITS - LowBits;
      wire signed [HighBits-1:0] high = wide_i[WIDE_BITS-1:LowBits];
      wire signed [HighBits+NARROW_BITS-1:0] high_product;
      reg signed [HighBits+NARROW_BITS-1:0] high_q;

      if (HighBits > 3) begin : g_multiplier
        assign high_product = high * narrow;
      end else begin : g_adders
        wire signed [HighBits+NARROW_BITS-1:0] once = {{HighBits{narrow[NARROW_BITS-1]}}, narrow};
        wire [HighBits+NARROW_BITS-1:0] middle = HighBits == 3 && high[1] ? once << 1 : 0;
        assign high_product =
            (high[0] ? once : 0) + middle - (high[HighBits-1] ? once << (HighBits - 1) : 0);
      end

      always @(posedge clk_i) begin
        if (valid_i) begin
          low_q  <= $signed({1'b0, wide_i[LowBits-1:0]}) * narrow;
          high_q <= high_product;
        end
      end
      wire [PRODUCT_BITS+WIDE_BITS+NARROW_BITS-1:0] shifted = {
        {PRODUCT_BITS{high_q[HighBits+NARROW_BITS-1]}}, high_q, {LowBits{1'b0}}
      };
      wire unused = &shifted;
      assign product_o = low_q + shifted[PRODUCT_BITS-1:0];
    end
  endgenerate
endmodule
