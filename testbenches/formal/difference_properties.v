// modadc_difference against the remainder operator, for every sequence of inputs, by induction.
module difference_properties #(
    parameter integer MODULUS = 34
) (
    input wire                       clk,
    input wire                       rst,
    input wire                       valid,
    input wire [$clog2(MODULUS)-1:0] phase,
    input wire                       illegal
);
  localparam integer Bits = $clog2(MODULUS);
  localparam [Bits+1:0] Modulus = MODULUS;

  wire out_valid, out_illegal;
  wire [Bits-1:0] code;
  modadc_difference #(
      .MODULUS(MODULUS)
  ) u_difference (
      .clk_i(clk),
      .rst_i(rst),
      .valid_i(valid),
      .phase_i(phase),
      .illegal_i(illegal),
      .valid_o(out_valid),
      .code_o(code),
      .illegal_o(out_illegal)
  );

  reg was_reset = 0, have_one, due;
  reg [Bits-1:0] newer, older;
  reg [1:0] illegals;

  always @(posedge clk) begin
    was_reset <= was_reset || rst;
    have_one <= (have_one || valid) && !rst;
    due <= have_one && valid && !rst;
    if (valid) {older, newer, illegals} <= {newer, phase, illegals[0], illegal};
  end

  // These two tie the module's state to the reference, which the induction needs.
  (* hierconn *) wire [Bits-1:0] \u_difference.previous_q ;
  (* hierconn *) wire \u_difference.primed_q , \u_difference.previous_illegal_q ;

  always @*
    if (was_reset) begin
      assert (out_valid == due);
      if (due) assert (out_illegal == |illegals);
      if (due && newer < Modulus && older < Modulus)
        assert (code == (Modulus + newer - older) % Modulus);

      assert (\u_difference.primed_q == have_one);
      if (have_one)
        assert (\u_difference.previous_q == newer
                && \u_difference.previous_illegal_q == illegals[0]);
    end
endmodule
