// With no hold, a count is the mean of f over a period. This filter gives f at its middle.
//
// Its taps are 1, -9, 144, -9, 1, over 128. After a reset the earlier counts are zero.
//
// Latency: 2 samples and 2 clocks. Model: design/droop.py.
module modadc_droop #(
    parameter integer BITS = 11  // of a count; signed
) (
    input  wire            clk_i,
    input  wire            rst_i,
    input  wire            valid_i,
    input  wire [BITS-1:0] count_i,
    output reg             valid_o,
    output reg  [BITS+7:0] middle_o  // with 7 fractional bits
);
  reg [BITS-1:0] first_q, second_q, third_q, fourth_q;
  reg [BITS+7:0] outer_q, inner_q;
  reg valid_q;

  function [BITS+7:0] wide(input [BITS-1:0] count);
    wide = {{8{count[BITS-1]}}, count};
  endfunction

  always @(posedge clk_i) begin
    if (valid_i) begin
      {fourth_q, third_q, second_q, first_q} <= {third_q, second_q, first_q, count_i};
      outer_q <= wide(count_i) + wide(fourth_q);
      inner_q <= (wide(second_q) << 4) - wide(first_q) - wide(third_q);
    end
    if (valid_q) middle_o <= outer_q + inner_q + (inner_q << 3);

    {valid_o, valid_q} <= {valid_q, valid_i};
    if (rst_i) {valid_o, valid_q, fourth_q, third_q, second_q, first_q} <= 0;
  end
endmodule
