// The cost of a residual: its square, less the low bits. Combinational.
//
// Up to 8 bits it is a table of constants, which is quicker than the wires to a multiplier.
module modadc_square #(
    parameter integer RESIDUAL_BITS = 8,  // signed
    parameter integer COST_SHIFT    = 4   // bits dropped
) (
    input  wire [             RESIDUAL_BITS-1:0] residual_i,
    output wire [2*RESIDUAL_BITS-COST_SHIFT-2:0] cost_o
);
  wire [2*RESIDUAL_BITS-1:0] square;
  wire unused = &square;
  assign cost_o = square[2*RESIDUAL_BITS-2:COST_SHIFT];

  genvar index;
  generate
    if (RESIDUAL_BITS <= 8) begin : g_table
      wire [2*RESIDUAL_BITS-1:0] squares[0:(1<<RESIDUAL_BITS)-1];
      for (index = 0; index < 1 << RESIDUAL_BITS; index = index + 1) begin : g_entry
        localparam signed [RESIDUAL_BITS-1:0] Residual = index;
        assign squares[index] = Residual * Residual;
      end
      assign square = squares[residual_i];
    end else begin : g_multiplier
      assign square = $signed(residual_i) * $signed(residual_i);
    end
  endgenerate
endmodule
