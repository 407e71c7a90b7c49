using GpuSurv.Analyses.Screening;
using GpuSurv.Engine.Markers;

namespace GpuSurv.Tests;

/// <summary>Joined and narrowed sets of markers, and what a screen keeps of very many.</summary>
public class MarkerCollectionTests
{
    [Theory]
    [InlineData(0.002)]
    [InlineData(0.6)]
    public void Blocks_hold_the_wanted_markers_of_each_file_and_no_others_are_read(double share)
    {
        Placed[] files = [new(new(9, 2500, 1), "1"), new(new(9, 70, 2), "2"), new(new(9, 3000, 3), "3")];
        var random = new Random(4);
        var all = files.SelectMany(file => file.Markers.Select((marker, j) => (Marker: marker, File: file, Place: j)));
        var wanted = all.Where(each => random.NextDouble() < share && each.File != files[1]).ToArray();
        HashSet<Marker> chosen = [.. wanted.Select(each => each.Marker)];
        int[] everyone = [.. Enumerable.Range(0, 9)];

        MarkerSet markers = MarkerCollection.Of(files).Where(chosen.Contains, "unwanted");

        IEnumerable<MarkerBlock> blocks = Enumerable.Range(0, markers.Blocks).Select(block => markers.ReadBlock(block));
        var values = blocks.SelectMany(block => Enumerable.Range(0, block.Count), (b, j) => b.Values(j, everyone));
        Assert.Equal(wanted.Select(each => each.File.Calls.Column(each.Place)), values.ToArray());
        Assert.Equal(wanted.Select(each => each.Marker), markers.Markers);
        Assert.Equal(wanted.Length, files.Sum(file => file.Decoded));
    }

    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.OpenCL)]
    public void Every_back_end_counts_a_weighted_males_X_once(BackendKind kind)
    {
        Cohort cohort = Cohorts.Random(60, 1, 3, weighted: true).Named();
        var onX = new Placed(new(60, 3, 5, missing: 0.02), "X");
        MarkerSet markers = MarkerCollection.Of([new Placed(new(60, 2, 6), "1"), onX]);
        var options = Screens.On(kind) with { Model = new WeibullModel(), RefitBelow = 0 };

        MarkerResult[] results = [.. Screens.Run(cohort, markers, options).Markers.Skip(2)];

        Dictionary<string, double> weights = cohort.Ids!.Zip(cohort.Weights!).ToDictionary();
        foreach ((int j, MarkerResult result) in results.Index())
        {
            double[] values = onX.Calls.Column(j);
            int[] called = [.. Enumerable.Range(0, 60).Where(i => !double.IsNaN(values[i]))];
            double Copies(int i) => weights[onX.Subjects[i]] * (onX.Sexes[i] == Sex.Male ? 1 : 2);
            Assert.Equal(called.Sum(i => Copies(i) * values[i] / 2) / called.Sum(Copies), result.Frequency, 1e-6);
        }
    }

    [Theory]
    [InlineData(0)]
    [InlineData(12)]
    [InlineData(4000)]
    public void A_tally_that_keeps_few_p_values_finds_the_same_discoveries(int signals)
    {
        var random = new Random(signals);
        double Draw(int i) => Math.Round(-Math.Log10(random.NextDouble()) * (i < signals ? 5 : 1), 3);
        double[] stream = [.. Enumerable.Range(0, 20_000).Select(Draw)];
        random.Shuffle(stream);
        PValueTally Tally(int mostKept)
        {
            var tally = new PValueTally(0.05, mostKept);
            Array.ForEach(stream, tally.Add);
            tally.Finish(stream);
            return tally;
        }

        PValueTally whole = Tally(stream.Length);
        PValueTally bounded = Tally(100);

        Assert.Equal((whole.Bonferroni, whole.BenjaminiHochberg), (bounded.Bonferroni, bounded.BenjaminiHochberg));
        Assert.Equal(stream.Select(whole.Adjusted), stream.Select(bounded.Adjusted));
        Assert.Equal(whole.Inflation(1), bounded.Inflation(1));
        Assert.Equal(whole.Quantiles()[..100], bounded.Quantiles()[..100]);
        Assert.All(whole.Quantiles().Zip(bounded.Quantiles()), q =>
            Assert.Equal(q.First.Observed, q.Second.Observed, 2e-3)
        );
    }

    /// <summary>Simulated calls on one chromosome, of whose subjects every third is male.</summary>
    private sealed class Placed(SimulatedGenotypes calls, string chromosome) : MarkerSet
    {
        public SimulatedGenotypes Calls => calls;

        public int Decoded { get; private set; }

        public override IReadOnlyList<string> Subjects => calls.Subjects;

        public override int Count => calls.Count;

        public override IEnumerable<Marker> Markers => calls.Markers.Select(m => m with { Chromosome = chromosome });

        public override bool IsGenotypes => true;

        internal override IReadOnlyList<Sex> Sexes =>
            [.. Subjects.Select((_, i) => i % 3 == 0 ? Sex.Male : Sex.Female)];

        internal override MarkerBlock Read(int first, int count, MarkerBlock? spent)
        {
            Decoded += count;
            return calls.Read(first, count, spent);
        }
    }
}
