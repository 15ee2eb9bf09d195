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
  localparam integer CostBits = 2 * RESIDUAL_BITS - COST_SHIFT - 1;

  // One bit of the square of every residual.
  function [255:0] column(input integer place);
    integer each;
    begin
      column = 0;
      for (each = -128; each < 128; each = each + 1) begin
        column[each&255] = (each * each >> place) % 2 == 1;
      end
    end
  endfunction

  genvar place;
  generate
    if (RESIDUAL_BITS <= 8) begin : g_table
      wire [7:0] index = {
        {9 - RESIDUAL_BITS{residual_i[RESIDUAL_BITS-1]}}, residual_i[RESIDUAL_BITS-2:0]
      };
      for (place = 0; place < CostBits; place = place + 1) begin : g_place
        localparam [255:0] Column = column(COST_SHIFT + place);
        assign cost_o[place] = Column[index];
      end
    end else begin : g_multiplier
      wire [2*RESIDUAL_BITS-1:0] square = $signed(residual_i) * $signed(residual_i);
      wire unused = &square;
      assign cost_o = square[COST_SHIFT+:CostBits];
    end
  endgenerate
endmodule
