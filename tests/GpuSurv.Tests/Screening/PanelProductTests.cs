using GpuSurv.Analyses.Screening.Outcomes;
using GpuSurv.Engine.Markers;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Tests;

public class PanelProductTests
{
    [Theory]
    [InlineData(512)]
    [InlineData(256)]
    [InlineData(128)]
    public void Every_vector_width_gives_the_plain_sums(int bits)
    {
        Assert.SkipWhen(bits > CpuPanelProduct.Widest, "This processor has no such vectors.");
        Check(BackendKind.Cpu, bits, subjects: 1283, markers: 13, lanes: 40);
        Check(BackendKind.Cpu, bits, subjects: 3, markers: 4, lanes: 4);
    }

    [Theory]
    [InlineData(BackendKind.OpenCL, 700, 37, 40)]
    [InlineData(BackendKind.Emulator, 40, 4, 4)]
    public void A_device_gives_the_plain_sums(BackendKind kind, int subjects, int markers, int lanes) =>
        Check(kind, CpuPanelProduct.Widest, subjects, markers, lanes);

    [Fact]
    public void Rounding_has_no_bias_and_keeps_whole_counts()
    {
        const int Subjects = 40_000;
        int[] everyone = [.. Enumerable.Range(0, Subjects)];
        var group = new LaneGroup(Subjects, everyone, seed: 1);

        // Rounded to the nearest step, all but the first would vanish.
        DigitVector coarse = DigitVector.Round(
            Array.ConvertAll(everyone, i => i == 0 ? 126 : 0.3),
            largestStep: 1,
            group
        );
        Assert.Equal((1, 1.0), (coarse.Digits, coarse.Step));
        foreach (int period in new[] { 2, 3, 64 })
        {
            int[] some = [.. everyone.Where(i => i % period == 1)];
            Assert.Equal(0.3 * some.Length, some.Sum(i => group.Lanes[0][i]), 4 * Math.Sqrt(some.Length) / 2);
        }

        DigitVector whole = DigitVector.Round(Array.ConvertAll(everyone, i => (double)i), largestStep: 0, group);
        Assert.Equal((3, 1.0), (whole.Digits, whole.Step));
        Assert.All(everyone, i => Assert.Equal(i, whole.In([.. group.Lanes.Select(lane => (double)lane[i])])));
    }

    /// <summary>The first lanes and markers are the extremes, at which a running sum would overflow.</summary>
    private static void Check(BackendKind kind, int bits, int subjects, int markers, int lanes)
    {
        var random = new Random(subjects);
        int[] everyone = [.. Enumerable.Range(0, subjects)];
        var group = new LaneGroup(subjects, everyone, seed: 1);
        for (int lane = 0; lane < lanes; lane++)
        {
            sbyte[] digits = group.AddLane();
            foreach (int i in everyone)
                digits[i] = (sbyte)(lane < 2 ? 127 + lane : random.Next(256));
        }

        using Workspace workspace = TestBackends.Open(kind).Open();
        using var panels = new DigitPanels(subjects) { VectorBits = bits };
        panels.Add(group.Lanes[..3], isSquared: false);
        int firstPlain = panels.Add(group.Lanes, isSquared: false);
        int firstSquared = panels.Add(group.Lanes, isSquared: true);
        panels.Place(workspace);
        foreach (int steps in new[] { 1, 255, DosageBlock.MostSteps })
        {
            DosageBlock cells = Block(random, subjects, markers, steps);
            using PanelSums sums = panels.Multiply((PackedBlock)cells.Compact(), 1, markers - 1, workspace);
            for (int marker = 0; marker < markers - 1; marker++)
            {
                ushort[] row = cells.Row(marker + 1).ToArray();
                double Value(int i) => row[i] == DosageBlock.Missing ? 0 : row[i] - (steps > 1 ? steps : 0);
                double Gap(int i) => row[i] == DosageBlock.Missing ? 1 : 0;
                double[] Plain(Func<int, double> x) =>
                    [.. group.Lanes.Select(lane => everyone.Sum(i => x(i) * lane[i]))];
                double[] Found(int plane, bool isSquared) =>
                    sums.Of(marker, plane, isSquared ? firstSquared : firstPlain, isSquared)[..lanes].ToArray();
                double[] high = steps > 1 ? Found(Plane.HighSquares, true) : new double[lanes];
                Assert.Equal(Plain(Value), Found(Plane.Values, false));
                Assert.Equal(Plain(Value), Found(Plane.Values, true));
                Assert.Equal(Plain(Gap), Found(Plane.Gaps, false));
                Assert.Equal(
                    Plain(i => Value(i) * Value(i)),
                    Found(Plane.LowSquares, true).Zip(high, (a, b) => a + 32768 * b)
                );
            }
        }
    }

    private static DosageBlock Block(Random random, int subjects, int markers, int steps)
    {
        var block = new DosageBlock(subjects, markers);
        Array.Fill(block.Steps, steps);
        for (int marker = 0; marker < markers; marker++)
        {
            for (int i = 0; i < subjects; i++)
                block.Row(marker)[i] = random.Next(10) == 0 ? DosageBlock.Missing : (ushort)random.Next(2 * steps + 1);
        }
        block.Row(0)[0] = (ushort)(steps / 2);
        block.Row(1).Fill((ushort)(2 * steps));
        block.Row(2).Clear();
        return block;
    }
}
