// modadc_state_decode against a ring that is stepped one stage at a time, for every word.
//
// `word` and `truth` are free. Where the word is the ring's state at phase `truth`, or one bit
// from it, the output is checked against that phase; any word at all must be flagged correctly
// and give a phase in range.
module state_decode_properties #(
    parameter integer STAGES = 17
) (
    input wire                        clk,
    input wire [          STAGES-1:0] word,
    input wire [$clog2(2*STAGES)-1:0] truth
);
  localparam integer Modulus = 2 * STAGES;
  localparam integer Bits = $clog2(Modulus);
  localparam integer Bound = STAGES == 3 ? 2 : 1;

  wire valid, illegal;
  wire [Bits-1:0] phase;
  modadc_state_decode #(
      .STAGES(STAGES)
  ) u_decode (
      .clk_i(clk),
      .rst_i(1'b0),
      .valid_i(1'b1),
      .word_i(word),
      .valid_o(valid),
      .phase_o(phase),
      .illegal_o(illegal)
  );

  // At phase 0 stages 1 and 2 are both high, and each step flips the next stage.
  reg [STAGES-1:0] state, true_word;
  reg legal;
  integer step;
  always @* begin
    state = {{STAGES{2'b01}}, 1'b1};
    true_word = 0;
    legal = 0;
    for (step = 0; step < Modulus; step = step + 1) begin
      if (truth == step) true_word = state;
      legal = legal || word == state;
      state[(step+1)%STAGES] = !state[(step+1)%STAGES];
    end
  end

  wire [STAGES-1:0] wrong = word ^ true_word;
  wire exact = truth < Modulus && wrong == 0;
  wire near = truth < Modulus && (wrong & (wrong - 1'b1)) == 0;

  // The same three clocks as the decoder takes.
  reg [2:0] filled = 0;
  reg [Bits+2:0] first, second, third;
  always @(posedge clk) begin
    filled <= {filled[1:0], 1'b1};
    {third, second, first} <= {second, first, legal, exact, near, truth};
  end
  wire was_legal, was_exact, was_near;
  wire [Bits-1:0] was_truth;
  assign {was_legal, was_exact, was_near, was_truth} = third;
  wire [Bits-1:0] apart = phase > was_truth ? phase - was_truth : was_truth - phase;

  always @*
    if (filled[2]) begin
      assert (valid && phase < Modulus && illegal == !was_legal);
      if (was_exact) assert (phase == was_truth);
      if (was_near) assert (apart <= Bound || apart >= Modulus - Bound);
    end
endmodule
