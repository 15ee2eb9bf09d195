// Marks ROWS samples from each one at which a rival was dropped, that sample included.
//
// Latency: 2 clocks. Model: decode/dispute.py.
module modadc_dispute #(
    parameter integer ROWS = 77  // that one rival could have changed; 1 or more
) (
    input  wire clk_i,
    input  wire rst_i,
    input  wire valid_i,
    input  wire rival_i,
    output reg  disputed_o
);
  localparam integer Bits = $clog2(ROWS + 1);

  reg [Bits-1:0] remaining_q;

  always @(posedge clk_i) begin
    if (valid_i && rival_i) remaining_q <= ROWS[Bits-1:0];
    else if (valid_i && remaining_q != 0) remaining_q <= remaining_q - 1'b1;
    disputed_o <= remaining_q != 0;
    if (rst_i) remaining_q <= 0;
  end
endmodule
