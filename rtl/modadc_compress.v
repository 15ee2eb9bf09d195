// Turns three addends into two with the same sum, modulo 2^BITS, and no carry chain.
//
// Synthesis does this too, but without regard to which addend comes last. Combinational.
module modadc_compress #(
    parameter integer BITS = 33  // of each number
) (
    input  wire [2*BITS-1:0] pair_i,
    input  wire [  BITS-1:0] third_i,
    output reg  [2*BITS-1:0] pair_o
);
  // Icarus runs this by the word in a process, and by the bit outside one.
  reg [BITS-1:0] first, second;
  always @* begin
    {second, first} = pair_i;
    pair_o = {(first & second | third_i & (first | second)) << 1, first ^ second ^ third_i};
  end
endmodule
