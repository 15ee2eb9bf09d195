// Multiplies by a constant with shifts and adds, so that no hardware multiplier is spent on it.
//
// The constant is taken in signed digits: 34 is 32 + 2, and 510 is 512 - 2. Combinational.
module modadc_scale #(
    parameter [63:0]  FACTOR   = 34,  // the constant; below 2^62
    parameter integer IN_BITS  = 6,   // of the signed input
    parameter integer OUT_BITS = 12   // of the product, which wraps; more than IN_BITS
) (
    input  wire [ IN_BITS-1:0] value_i,
    output wire [OUT_BITS-1:0] product_o
);
  localparam [63:0] Triple = 3 * FACTOR;
  localparam [63:0] Plus = (Triple & ~FACTOR) >> 1;
  localparam [63:0] Minus = (FACTOR & ~Triple) >> 1;
  localparam integer Digits = $clog2(Plus + 1);

  wire [OUT_BITS-1:0] value = {{OUT_BITS - IN_BITS{value_i[IN_BITS-1]}}, value_i};
  wire [OUT_BITS-1:0] sum[0:Digits]  /* verilator split_var */;
  assign sum[0] = 0;

  genvar digit;
  generate
    for (digit = 0; digit < Digits; digit = digit + 1) begin : g_digit
      if (Plus[digit]) begin : g_plus
        assign sum[digit+1] = sum[digit] + (value << digit);
      end else if (Minus[digit]) begin : g_minus
        assign sum[digit+1] = sum[digit] - (value << digit);
      end else begin : g_zero
        assign sum[digit+1] = sum[digit];
      end
    end
  endgenerate

  assign product_o = sum[Digits];
endmodule
