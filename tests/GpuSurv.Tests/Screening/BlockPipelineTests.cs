using GpuSurv.Engine.Markers;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Tests;

public class BlockPipelineTests
{
    // Only a deadlock waits so long.
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    [Fact]
    public void A_stream_is_fetched_in_order_and_a_failure_belongs_to_its_own_block()
    {
        var stream = new Stream(damaged: 7);
        using var pipeline = new BlockPipeline<double>(stream, 3, (_, block) => block.Values(0, [0])[0]);
        Assert.Equal([0, 1, 2], pipeline.Take([0, 1, 2]));
        Assert.Equal([3, 4, 5], pipeline.Take([3, 4, 5]));
        Assert.Equal([6], pipeline.Take([6]));
        Assert.Equal(Enumerable.Range(0, 9), stream.Fetched.Take(9));
        Assert.Throws<InputException>(() => pipeline.Take([7]));
    }

    [Fact]
    public async Task A_device_takes_the_next_block_while_it_works_on_one()
    {
        Backend backend = TestBackends.Open(BackendKind.Emulator);
        using var feeder = new BlockFeeder(backend);
        using var bothAtWork = new Barrier(2);
        bool Meet(int turn) =>
            feeder.With(new GenotypeBlock(10, 1), turn, 1, _ => bothAtWork.SignalAndWait(Patience, default));
        Task<bool> other = Task.Run(() => Meet(1), TestContext.Current.CancellationToken);
        Assert.True(Meet(0) && await other);
        Assert.Equal(2, backend.Counters.Transfers);
    }

    /// <summary>A block is one marker, whose value is its number.</summary>
    private sealed class Stream(int damaged) : MarkerSet
    {
        public System.Collections.Concurrent.ConcurrentQueue<int> Fetched { get; } = [];

        public override IReadOnlyList<string> Subjects => ["s0"];

        public override int Count => 12;

        public override IEnumerable<Marker> Markers => Enumerable.Repeat(new Marker("m"), Count);

        internal override int BlockSize => 1;

        internal override MarkerBlock Read(int first, int count, MarkerBlock? spent) => Fetch(first, count)(spent);

        internal override Func<MarkerBlock?, MarkerBlock> Fetch(int first, int count)
        {
            Fetched.Enqueue(first);
            double[] values = [first];
            return _ =>
                first == damaged ? throw new InputException("The marker is damaged.") : new ValueBlock([values]);
        }
    }
}
