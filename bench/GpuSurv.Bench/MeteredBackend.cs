using GpuSurv.Runtime.Backends;

namespace GpuSurv.Bench;

/// <summary>
/// One CPU thread that reads a meter, such as a clock, around every launch, and keeps the totals by kernel.
/// </summary>
internal sealed class MeteredBackend<TLanes>(Func<long> meter) : Backend
    where TLanes : struct, IWide<TLanes>
{
    private readonly CpuBackend plain = new(1);

    public Dictionary<string, long> Totals { get; } = [];

    public override BackendKind Kind => plain.Kind;

    public override int Workers => plain.Workers;

    public override int WaveSize(long bytesPerFit) => plain.WaveSize(bytesPerFit);

    protected override Workspace Open(int sharers) => new MeteredWorkspace(this);

    private long Read() => meter();

    private void Charge(string kernel, long before) =>
        Totals[kernel] = Read() - before + Totals.GetValueOrDefault(kernel);

    private sealed class MeteredWorkspace(MeteredBackend<TLanes> owner) : CpuWorkspace<TLanes>(1)
    {
        public override Workspace Scope() => new MeteredWorkspace(owner);

        public override void Run<TKernel>(in TKernel kernel, int items, long cost = 0)
        {
            long before = owner.Read();
            base.Run(kernel, items, cost);
            owner.Charge(typeof(TKernel).Name, before);
        }

        public override void Multiply(in MatrixProduct product)
        {
            long before = owner.Read();
            base.Multiply(product);
            owner.Charge("X b", before);
        }

        public override void Project(in MatrixProduct product)
        {
            long before = owner.Read();
            base.Project(product);
            owner.Charge("X'r", before);
        }

        public override void Gram(in GramProduct product)
        {
            long before = owner.Read();
            base.Gram(product);
            owner.Charge(nameof(Gram), before);
        }
    }
}
