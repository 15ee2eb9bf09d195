// Turns a ring's state word into its phase Q, from 0 to 2N - 1.
//
// Inverting every other stage turns a word into a thermometer code, whose one edge marks the pair
// of neighbours that agree. For N = 5, stage 1 first:
//
//   word   11010  10010  10110  10100  10101  00101  01101  01001  01011  01010
//   phase    0      1      2      3      4      5      6      7      8      9
//
// A word with more than one edge is illegal. A vote among each bit and its neighbours removes a
// bubble, so one wrong bit moves the phase by at most one step (two when N is 3).
//
// A ring with an even N is differential, and crosses its wires between stage N and stage 1. Those
// two therefore mark the edge when they differ.
//
// Latency: 3 clocks. Model: fixed/state_decode.py.
module modadc_state_decode #(
    parameter integer STAGES = 17  // N, from 2 to 255
) (
    input  wire                        clk_i,
    input  wire                        rst_i,
    input  wire                        valid_i,
    input  wire [          STAGES-1:0] word_i,    // bit 0 is stage 1
    output wire                        valid_o,
    output reg  [$clog2(2*STAGES)-1:0] phase_o,
    output reg                         illegal_o
);
  generate
    if (STAGES < 2 || STAGES > 255) begin : g_bad_stages
      modadc_error_STAGES_must_be_from_2_to_255 u_error ();
    end
  endgenerate

  localparam integer PhaseBits = $clog2(2 * STAGES);

  // The positions whose binary number has a one at `place`.
  function [STAGES-1:0] positions_with(input integer place);
    integer position;
    for (position = 0; position < STAGES; position = position + 1) begin
      positions_with[position] = (position >> place) % 2 == 1;
    end
  endfunction

  localparam [0:0] Crossed = STAGES % 2 == 0;
  function [STAGES-1:0] following(input [STAGES-1:0] word);
    following = {word[0] ^ Crossed, word[STAGES-1:1]};
  endfunction

  // Each stage should be the inverse of both its neighbours. With three stages a vote would only
  // turn one illegal word into the other, and with two every word is legal.
  wire [STAGES-1:0] by_next = ~following(word_i);
  wire [STAGES-1:0] by_previous = ~{word_i[STAGES-2:0], word_i[STAGES-1] ^ Crossed};
  wire [STAGES-1:0] majority = word_i & (by_next | by_previous) | by_next & by_previous;
  wire [STAGES-1:0] voted = STAGES <= 3 ? word_i : majority;

  reg [STAGES-1:0] edges_q, voted_edges_q, first_edge_q;
  reg [1:0] second_half_q;
  reg [2:0] valid_q;
  reg illegal_q;

  wire [PhaseBits-1:0] position;
  genvar place;
  generate
    for (place = 0; place < PhaseBits; place = place + 1) begin : g_position
      localparam [STAGES-1:0] Mask = positions_with(place);
      assign position[place] = |(first_edge_q & Mask);
    end
  endgenerate

  always @(posedge clk_i) begin
    if (valid_i) begin
      edges_q          <= word_i ~^ following(word_i);
      voted_edges_q    <= voted ~^ following(voted);
      second_half_q[0] <= ~voted[0];
    end
    if (valid_q[0]) begin
      first_edge_q     <= voted_edges_q & -voted_edges_q;
      illegal_q        <= |(edges_q & (edges_q - 1'b1));
      second_half_q[1] <= second_half_q[0];
    end
    if (valid_q[1]) begin
      phase_o   <= second_half_q[1] ? position + STAGES[PhaseBits-1:0] : position;
      illegal_o <= illegal_q;
    end

    valid_q <= {valid_q[1:0], valid_i};
    if (rst_i) valid_q <= 0;
  end

  assign valid_o = valid_q[2];
endmodule
