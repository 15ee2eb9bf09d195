// Narrows a signed number, holding it at the nearer rail if it does not fit. Combinational.
module modadc_saturate #(
    parameter integer IN_BITS  = 12,  // OUT_BITS or more
    parameter integer OUT_BITS = 6    // 2 or more
) (
    input  wire [ IN_BITS-1:0] value_i,
    output wire [OUT_BITS-1:0] value_o,
    output wire                saturated_o
);
  wire [IN_BITS-OUT_BITS:0] signs = value_i[IN_BITS-1:OUT_BITS-1];
  wire negative = value_i[IN_BITS-1];

  assign saturated_o = |signs && !(&signs);
  assign value_o = {negative, saturated_o ? {OUT_BITS - 1{!negative}} : value_i[OUT_BITS-2:0]};
endmodule
