// An AXI4-Lite slave that serves one access at a time, reads and writes taking turns.
//
// write_o is high for one clock, while the bus still holds the write's data and strobes. A read has
// no strobe, since reading changes nothing: read_data_i must follow address_o within two clocks,
// and error_i within one. An access that starts while stall_i is high waits.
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
  reg [1:0] phase_q;  // one bit for each clock before the handshake
  reg read_q, busy_q;

  wire wants_write = s_axil_awvalid && s_axil_wvalid;
  wire start = (wants_write || s_axil_arvalid) && !busy_q && !stall_i;
  wire writing = wants_write && !(s_axil_arvalid && writing_o);

  always @(posedge clk_i) begin
    if (start) begin
      busy_q    <= 1'b1;
      writing_o <= writing;
    end
    if (!busy_q) address_o <= writing ? s_axil_awaddr : s_axil_araddr;
    phase_q <= {phase_q[0], start};
    write_o <= phase_q[1] && writing_o;
    read_q  <= phase_q[1] && !writing_o;

    if (write_o) s_axil_bvalid <= 1'b1;
    if (read_q) begin
      s_axil_rvalid <= 1'b1;
      s_axil_rdata  <= error_i ? 0 : read_data_i;
    end
    if (s_axil_bvalid && s_axil_bready || s_axil_rvalid && s_axil_rready) begin
      {s_axil_bvalid, s_axil_rvalid, busy_q} <= 0;
    end

    if (rst_i) begin
      {s_axil_bvalid, s_axil_rvalid, busy_q} <= 0;
      {phase_q, writing_o, write_o, read_q}  <= 0;
    end
  end

  assign s_axil_awready = write_o;
  assign s_axil_wready  = write_o;
  assign s_axil_arready = read_q;
  assign s_axil_bresp   = {error_i, 1'b0};  // SLVERR or OKAY
  assign s_axil_rresp   = {error_i, 1'b0};
endmodule
