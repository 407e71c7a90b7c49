using GpuSurv.Analyses.Screening.Outcomes;
using GpuSurv.Engine.Markers;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Studies.DeviceChecks;

/// <summary>
/// The product of a screen of many outcomes, by itself: a tiny screen has too few events to rely on it for any marker.
/// </summary>
internal static class OutcomeCases
{
    private const int Subjects = 72;
    private const int Markers = 3;

    // One cell in so many is missing.
    private const int GapEvery = 7;

    public static IEnumerable<KernelCase> All =>
        [
            new("calls by digits", run => Multiply(Calls(), run)),
            new("dosages by digits", run => Multiply(Dosages(), run)),
        ];

    private static double Uniform(int stream, int index) => CounterRandom.Uniform(CounterRandom.Key(1, stream), index);

    private static GenotypeBlock Calls()
    {
        var block = new GenotypeBlock(Subjects, Markers);
        for (int marker = 0; marker < Markers; marker++)
        {
            Span<byte> row = block.Row(marker).Span;
            for (int place = 0; place < row.Length; place++)
                row[place] = (byte)(byte.MaxValue * Uniform(marker, place));
        }
        return block;
    }

    private static DosageBlock Dosages()
    {
        var block = new DosageBlock(Subjects, Markers);
        for (int marker = 0; marker < Markers; marker++)
        {
            for (int subject = 0; subject < Subjects; subject++)
            {
                ushort cell = (ushort)(2 * DosageBlock.UsualSteps * Uniform(marker, subject));
                block.Row(marker)[subject] = subject % GapEvery == marker ? DosageBlock.Missing : cell;
            }
        }
        return block;
    }

    private static double[] Multiply(PackedBlock block, CheckRun run)
    {
        int[] everyone = [.. Enumerable.Range(0, Subjects)];
        var lanes = new LaneGroup(Subjects, everyone, seed: 1);
        DigitVector.Round(
            Array.ConvertAll(everyone, subject => Uniform(Markers, subject) - 0.5),
            largestStep: 0,
            lanes
        );
        using Workspace workspace = run.Open();
        using var panels = new DigitPanels(Subjects);
        panels.Add(lanes.Lanes, isSquared: true);
        panels.Place(workspace);
        using PanelSums sums = panels.Multiply(block, 0, Markers, workspace);
        return sums.Cells.ToArray();
    }
}
