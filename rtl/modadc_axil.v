// An AXI4-Lite slave that serves one access at a time, reads and writes taking turns.
//
// write_o is high for one clock, while the bus still holds the write's data and strobes. A read has
// no strobe, since reading changes nothing: read_data_i must follow address_o within two clocks,
// and so must error_i. An access takes five clocks, and none starts while stall_i is high. A
// response that is not taken holds up only the next access of its own kind.
//
// Proof: testbenches/formal/axil_properties.v.
module modadc_axil (
    input  wire        clk_i,
    input  wire        rst_i,
    input  wire [16:0] s_axil_awaddr,
    input  wire        s_axil_awvalid,
    output wire        s_axil_awready,
    input  wire        s_axil_wvalid,
    output wire        s_axil_wready,
    output wire [ 1:0] s_axil_bresp,
    output reg         s_axil_bvalid,
    input  wire        s_axil_bready,
    input  wire [16:0] s_axil_araddr,
    input  wire        s_axil_arvalid,
    output wire        s_axil_arready,
    output reg  [31:0] s_axil_rdata,
    output wire [ 1:0] s_axil_rresp,
    output reg         s_axil_rvalid,
    input  wire        s_axil_rready,
    input  wire        stall_i,
    output reg  [16:0] address_o,
    output reg         writing_o,       // the access under way is a write
    output reg         write_o,
    input  wire [31:0] read_data_i,
    input  wire        error_i
);
  reg [3:0] phase_q;  // one bit for each clock after the start; the third has the handshake
  reg read_q, write_error_q, read_error_q;

  wire busy = phase_q != 0;
  wire asked = s_axil_awvalid || s_axil_arvalid;
  wire wants_write = s_axil_awvalid && s_axil_wvalid && !s_axil_bvalid;
  wire wants_read = s_axil_arvalid && !s_axil_rvalid;
  wire start = (wants_write || wants_read) && !busy && !stall_i;
  wire writing = wants_write && !(wants_read && writing_o);

  always @(posedge clk_i) begin
    if (start) writing_o <= writing;
    if (!busy && asked) address_o <= writing ? s_axil_awaddr : s_axil_araddr;
    phase_q <= {phase_q[2:0], start};
    write_o <= phase_q[1] && writing_o;
    read_q  <= phase_q[1] && !writing_o;

    if (s_axil_bready) s_axil_bvalid <= 1'b0;
    if (s_axil_rready) s_axil_rvalid <= 1'b0;
    if (write_o) {s_axil_bvalid, write_error_q} <= {1'b1, error_i};
    if (read_q) begin
      {s_axil_rvalid, read_error_q} <= {1'b1, error_i};
      s_axil_rdata <= error_i ? 0 : read_data_i;
    end

    if (rst_i) begin
      {s_axil_bvalid, s_axil_rvalid} <= 0;
      {phase_q, writing_o, write_o, read_q} <= 0;
    end
  end

  assign s_axil_awready = write_o;
  assign s_axil_wready  = write_o;
  assign s_axil_arready = read_q;
  assign s_axil_bresp   = {write_error_q, 1'b0};  // SLVERR or OKAY
  assign s_axil_rresp   = {read_error_q, 1'b0};
endmodule
