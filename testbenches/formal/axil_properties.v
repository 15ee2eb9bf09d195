// The AXI4-Lite handshake of modadc_axil, for every master that keeps the protocol, by induction.
//
// The master is made of free inputs: it offers what it likes, and holds each offer until it is
// taken. The registers behind the slave are free too, and so is the stall.
module axil_properties #(
    parameter integer PATIENCE = 10  // clocks within which an access is taken
) (
    input wire        clk,
    input wire        rst,
    input wire [ 2:0] offer,
    input wire [16:0] any_awaddr,
    input wire [16:0] any_araddr,
    input wire        bready,
    input wire        rready,
    input wire        stall,
    input wire [31:0] read_data,
    input wire        error
);
  reg awvalid, wvalid, arvalid;
  reg [16:0] awaddr, araddr;
  wire awready, wready, arready, bvalid, rvalid, writing, write;
  wire [1:0] bresp, rresp;
  wire [31:0] rdata;
  wire [16:0] address;
  modadc_axil u_axil (
      .clk_i(clk),
      .rst_i(rst),
      .s_axil_awaddr(awaddr),
      .s_axil_awvalid(awvalid),
      .s_axil_awready(awready),
      .s_axil_wvalid(wvalid),
      .s_axil_wready(wready),
      .s_axil_bresp(bresp),
      .s_axil_bvalid(bvalid),
      .s_axil_bready(bready),
      .s_axil_araddr(araddr),
      .s_axil_arvalid(arvalid),
      .s_axil_arready(arready),
      .s_axil_rdata(rdata),
      .s_axil_rresp(rresp),
      .s_axil_rvalid(rvalid),
      .s_axil_rready(rready),
      .stall_i(stall),
      .address_o(address),
      .writing_o(writing),
      .write_o(write),
      .read_data_i(read_data),
      .error_i(error)
  );

  wire wrote = awvalid && awready;
  wire read = arvalid && arready;
  wire write_waits = awvalid && wvalid && !awready && !bvalid;
  wire read_waits = arvalid && !arready && !rvalid;

  reg was_reset = 0, write_owed, read_owed;
  reg [1:0] write_reply;
  reg [33:0] read_reply;
  reg [16:0] address_1, address_2;
  reg [3:0] write_wait, read_wait;

  always @(posedge clk) begin
    was_reset <= was_reset || rst;
    if (!awvalid || awready) {awvalid, awaddr} <= {offer[0], any_awaddr};
    if (!wvalid || wready) wvalid <= offer[1];
    if (!arvalid || arready) {arvalid, araddr} <= {offer[2], any_araddr};

    if (bready) write_owed <= 0;
    if (rready) read_owed <= 0;
    if (wrote) {write_owed, write_reply} <= {1'b1, error, 1'b0};
    if (read) {read_owed, read_reply} <= {1'b1, error, 1'b0, error ? 32'b0 : read_data};

    {address_2, address_1} <= {address_1, address};
    write_wait <= write_waits && !stall ? write_wait + 1 : 0;
    read_wait <= read_waits && !stall ? read_wait + 1 : 0;
    if (rst) {awvalid, wvalid, arvalid, write_owed, read_owed, write_wait, read_wait} <= 0;
  end

  always @*
    if (was_reset) begin
      // Each access has one response, which follows it, and does not wait for the master's ready.
      assert (bvalid == write_owed && rvalid == read_owed);
      assert (!(wrote && write_owed) && !(read && read_owed));
      // A response is that of its own access, and stands unchanged until it is taken.
      if (bvalid) assert (bresp == write_reply);
      if (rvalid) assert ({rresp, rdata} == read_reply);
      // An address and its data are taken together, and the registers see just one write for them.
      assert (wrote == (wvalid && wready) && wrote == write && !(wrote && read));
      // By then the registers have had the address for two clocks.
      if (wrote) assert (writing && {address, address_1, address_2} == {3{awaddr}});
      if (read) assert (!writing && {address, address_1, address_2} == {3{araddr}});
      // Neither kind waits long, whatever the other does, even if its response is never taken.
      assert (write_wait < PATIENCE && read_wait < PATIENCE);
    end

  // The rest ties the slave's state to the bus, which the induction needs.
  (* hierconn *) wire [3:0] \u_axil.phase_q ;
  wire [3:0] phase = \u_axil.phase_q ;
  wire [3:0] age = phase[0] ? 1 : phase[1] ? 2 : phase[2] ? 3 : phase[3] ? 4 : 5;

  always @*
    if (was_reset) begin
      assert ((phase & (phase - 1)) == 0);
      assert (write == (phase[2] && writing) && arready == (phase[2] && !writing));
      if (phase[2:0] != 0 && writing) assert (awvalid && wvalid && !bvalid && address == awaddr);
      if (phase[2:0] != 0 && !writing) assert (arvalid && !rvalid && address == araddr);
      if (phase[1]) assert (address_1 == address);
      assert ((writing ? read_wait : write_wait) <= age + 1);
      assert ((writing ? write_wait : read_wait) <= (age <= 3 ? age + 6 : age - 4));
    end
endmodule
