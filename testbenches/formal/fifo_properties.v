// The stream handshake of modadc_fifo, for every sequence of inputs, by induction.
//
// The reference is a queue that shifts, with its head at the bottom.
module fifo_properties #(
    parameter integer BITS  = 2,
    parameter integer DEPTH = 4
) (
    input wire            clk,
    input wire            rst,
    input wire            valid,
    input wire [BITS-1:0] data,
    input wire            ready
);
  localparam integer AddressBits = $clog2(DEPTH);
  localparam integer Word = BITS + 1;

  wire dropped, out_valid, gap;
  wire [BITS-1:0] out_data;
  modadc_fifo #(
      .BITS (BITS),
      .DEPTH(DEPTH)
  ) u_fifo (
      .clk_i(clk),
      .rst_i(rst),
      .valid_i(valid),
      .data_i(data),
      .dropped_o(dropped),
      .valid_o(out_valid),
      .ready_i(ready),
      .data_o(out_data),
      .gap_o(gap)
  );

  reg was_reset = 0, stalled, waiting, lost;
  reg [Word-1:0] offered;
  reg [(DEPTH+1)*Word-1:0] queue;
  reg [AddressBits+1:0] length;

  wire taken = out_valid && ready;
  wire accepted = valid && !dropped;

  always @(posedge clk) begin
    was_reset <= was_reset || rst;
    stalled <= out_valid && !ready && !rst;
    waiting <= length > taken && !rst;
    offered <= {gap, out_data};
    if (valid) lost <= dropped;
    if (taken) queue <= queue >> Word;
    if (accepted) queue[(length-taken)*Word+:Word] <= {lost, data};
    length <= length + accepted - taken;
    if (rst) {length, lost} <= 0;
  end

  always @*
    if (was_reset) begin
      // An offer stands, unchanged, until it is taken.
      if (stalled) assert (out_valid && {gap, out_data} == offered);
      // Words leave in order, once each, marked where others were dropped before them.
      if (out_valid) assert (length > 0 && {gap, out_data} == queue[Word-1:0]);
      // A word is offered whether or not the sink is ready.
      if (waiting) assert (out_valid);
      // Only a word that finds the memory full is dropped.
      assert (dropped == (valid && length - out_valid == DEPTH));
    end

  // The rest ties the FIFO's state to the queue, which the induction needs. `hierconn` joins a
  // wire to the one of that name when the hierarchy is flattened.
  (* hierconn *) wire [AddressBits-1:0] \u_fifo.write_q , \u_fifo.read_q ;
  (* hierconn *) wire [AddressBits:0] \u_fifo.level_q ;
  (* hierconn *) wire \u_fifo.gap_q ;
  (* hierconn *) wire [Word-1:0] \u_fifo.memory[0] , \u_fifo.memory[1] ;
  (* hierconn *) wire [Word-1:0] \u_fifo.memory[2] , \u_fifo.memory[3] ;
  wire [4*Word-1:0] memory = {
    \u_fifo.memory[3] , \u_fifo.memory[2] , \u_fifo.memory[1] , \u_fifo.memory[0]
  };
  wire [AddressBits-1:0] end_address = \u_fifo.read_q + \u_fifo.level_q ;

  integer place;
  always @*
    if (was_reset) begin
      assert (\u_fifo.level_q <= DEPTH && length == \u_fifo.level_q + out_valid);
      assert (out_valid || length <= 1);
      assert (\u_fifo.write_q == end_address && \u_fifo.gap_q == lost);
      for (place = 0; place < DEPTH; place = place + 1) begin
        if (place < \u_fifo.level_q )
          assert (memory[(\u_fifo.read_q +place)%DEPTH*Word+:Word]
                  == queue[(place+out_valid)*Word+:Word]);
      end
    end
endmodule
