// The counter of a ring's turns. It sits beside the ring, and stage 1 is its clock.
//
// The count steps as stage 1 rises, which is when the phase wraps to 0. The copy takes it half a
// turn later. So one of the two is always still, and modadc_turns picks it. Only differences of the
// count matter, so the reset is needed in simulation alone.
//
// The upper ACQUIRE_BITS run only while acquire_i is high. They may start from any value, so their
// clock or their supply may be cut meanwhile.
//
// Model: `Readout.words` in converters/states.py.
module modadc_turn_counter #(
    parameter integer COUNTER_BITS = 2,  // C
    parameter integer ACQUIRE_BITS = 0   // K; C + K is 1 or more
) (
    input  wire                                 stage_1_i,
    input  wire                                 rst_i,      // asynchronous
    input  wire                                 acquire_i,  // asynchronous
    output reg  [COUNTER_BITS+ACQUIRE_BITS-1:0] count_o,
    output reg  [COUNTER_BITS+ACQUIRE_BITS-1:0] copy_o
);
  localparam integer Bits = COUNTER_BITS + ACQUIRE_BITS;
  localparam [Bits-1:0] Upper = {Bits{1'b1}} << COUNTER_BITS;

  wire [Bits-1:0] frozen = acquire_i ? 0 : Upper;

  always @(posedge stage_1_i or posedge rst_i) begin
    if (rst_i) count_o <= 0;
    else count_o <= (count_o + 1'b1) & ~frozen | count_o & frozen;
  end

  always @(negedge stage_1_i) copy_o <= count_o;
endmodule
