// The ring's turns, from a counter that was sampled while it may have been changing.
//
// The count steps at phase 0 and its copy at phase N, so the phase says which is further from its
// step. For N = 5, in turn t:
//
//   phase    0    1    2    3    4    5    6    7    8    9
//   count    t    t    t    t    t    t    t    t    t    t
//   copy    t-1  t-1  t-1  t-1  t-1   t    t    t    t    t
//   used    copy + 1   --------- count -------  --- copy ---
//
// Either may hold anything for up to floor(N / 2) states on each side of its step.
//
// Combinational. Model: `turns` in fixed/readout.py. Proof: testbenches/formal/turns_properties.v.
module modadc_turns #(
    parameter integer STAGES = 17,  // N
    parameter integer BITS   = 2    // of the counter
) (
    input  wire [$clog2(2*STAGES)-1:0] phase_i,
    input  wire [            BITS-1:0] count_i,
    input  wire [            BITS-1:0] copy_i,
    output wire [            BITS-1:0] turns_o
);
  localparam integer PhaseBits = $clog2(2 * STAGES);
  localparam integer Early = STAGES / 2;
  localparam integer Late = STAGES + Early;

  wire early = phase_i < Early[PhaseBits-1:0];
  wire late = phase_i >= Late[PhaseBits-1:0];
  assign turns_o = early ? copy_i + 1'b1 : late ? copy_i : count_i;
endmodule
