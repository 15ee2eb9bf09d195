// From the ring's wires to codes: sample, find the phase, and subtract the last one.
//
// A counter of C bits makes the modulus 2N * 2^C. Its wires lie above the stages in ring_i: first
// count_o of modadc_turn_counter, then copy_o. The first word after a reset gives no code.
// K further bits give upper_o: the number of whole moduli in the step, modulo 2^K.
//
// Latency: SYNC_DEPTH + 4 clocks, and one more with a counter. Model: fixed/readout.py.
module modadc_readout #(
    parameter integer STAGES       = 17,  // N
    parameter integer COUNTER_BITS = 0,   // C
    parameter integer ACQUIRE_BITS = 0,   // K
    parameter integer SYNC_DEPTH   = 2    // registers in the synchroniser; 2 or more
) (
    input  wire                                             clk_i,
    input  wire                                             rst_i,
    input  wire                                             sample_i,
    input  wire [ STAGES+2*(COUNTER_BITS+ACQUIRE_BITS)-1:0] ring_i,
    output wire                                             valid_o,
    output wire [        $clog2(2*STAGES)+COUNTER_BITS-1:0] code_o,
    output wire [(ACQUIRE_BITS > 0 ? ACQUIRE_BITS : 1)-1:0] upper_o,
    output wire                                             illegal_o,      // either word is
    output wire                                             illegal_word_o  // once for each
);
  localparam integer TurnBits = COUNTER_BITS + ACQUIRE_BITS;
  localparam integer UpperBits = ACQUIRE_BITS > 0 ? ACQUIRE_BITS : 1;
  localparam integer PhaseBits = $clog2(2 * STAGES);
  localparam integer CodeBits = PhaseBits + COUNTER_BITS;

  wire sampled, unknown, decoded, misshapen, stepped, illegal;
  wire [STAGES+2*TurnBits-1:0] sampled_word, word;
  wire [PhaseBits-1:0] phase, step;

  modadc_sampler #(
      .STAGES    (STAGES + 2 * TurnBits),
      .SYNC_DEPTH(SYNC_DEPTH)
  ) u_sampler (
      .clk_i   (clk_i),
      .rst_i   (rst_i),
      .sample_i(sample_i),
      .ring_i  (ring_i),
      .valid_o (sampled),
      .word_o  (sampled_word)
  );

  modadc_known #(
      .BITS(STAGES + 2 * TurnBits)
  ) u_known (
      .word_i   (sampled_word),
      .word_o   (word),
      .unknown_o(unknown)
  );

  // This waits for the state decoder's three clocks. Synthesis finds it constant, and drops it.
  reg [2:0] unknown_q;
  always @(posedge clk_i) unknown_q <= {unknown_q[1:0], unknown};
  wire illegal_word = misshapen || unknown_q[2];

  modadc_state_decode #(
      .STAGES(STAGES)
  ) u_state_decode (
      .clk_i    (clk_i),
      .rst_i    (rst_i),
      .valid_i  (sampled),
      .word_i   (word[STAGES-1:0]),
      .valid_o  (decoded),
      .phase_o  (phase),
      .illegal_o(misshapen)
  );

  modadc_difference #(
      .MODULUS(2 * STAGES)
  ) u_difference (
      .clk_i    (clk_i),
      .rst_i    (rst_i),
      .valid_i  (decoded),
      .phase_i  (phase),
      .illegal_i(illegal_word),
      .valid_o  (stepped),
      .code_o   (step),
      .illegal_o(illegal)
  );

  assign illegal_word_o = decoded && illegal_word;

  generate
    if (TurnBits == 0) begin : g_phase
      assign {valid_o, illegal_o, code_o} = {stepped, illegal, step};
      assign upper_o = 0;
    end else begin : g_counter
      localparam integer States = 2 * STAGES;

      // The counter's wires wait for the state decoder's three clocks.
      reg [2*TurnBits-1:0] first_q, second_q, third_q;
      reg [1:0] decoding_q;
      wire [TurnBits-1:0] turns;
      modadc_turns #(
          .STAGES(STAGES),
          .BITS  (TurnBits)
      ) u_turns (
          .phase_i(phase),
          .count_i(third_q[0+:TurnBits]),
          .copy_i (third_q[TurnBits+:TurnBits]),
          .turns_o(turns)
      );

      reg [PhaseBits-1:0] phase_q;
      reg [TurnBits-1:0] turns_q, whole_q;
      reg [CodeBits-1:0] code_q;
      reg [UpperBits-1:0] upper_q;
      reg valid_q, illegal_q;
      wire [PhaseBits+TurnBits-1:0] padded = {{PhaseBits{1'b0}}, whole_q};
      wire [CodeBits-1:0] lower = padded[CodeBits-1:0] & ~({CodeBits{1'b1}} << COUNTER_BITS);
      wire unused = &padded;

      always @(posedge clk_i) begin
        decoding_q <= {decoding_q[0], sampled};
        if (sampled) first_q <= word[STAGES+:2*TurnBits];
        if (decoding_q[0]) second_q <= first_q;
        if (decoding_q[1]) third_q <= second_q;
        if (decoded) begin
          // A phase that has wrapped borrows one turn.
          whole_q <= phase < phase_q ? turns - turns_q - 1'b1 : turns - turns_q;
          {phase_q, turns_q} <= {phase, turns};
        end
        if (stepped) begin
          code_q    <= lower * States[CodeBits-1:0] + {{COUNTER_BITS{1'b0}}, step};
          upper_q   <= padded[COUNTER_BITS+:UpperBits];
          illegal_q <= illegal;
        end
        valid_q <= stepped && !rst_i;
      end
      assign {valid_o, illegal_o, upper_o, code_o} = {valid_q, illegal_q, upper_q, code_q};
    end
  endgenerate
endmodule
