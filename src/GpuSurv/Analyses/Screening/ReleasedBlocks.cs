using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Screening;

/// <summary>
/// Brings the blocks in a checkpoint or a shard of the first release up to date, so that one table has one kind of
/// test. Its tails and rare markers' estimates were wrong, and only a marker's values tell whether it is rare. So a
/// block is read and scored again, which is quick, and keeps its Wald tests, which were right and are slow.
/// </summary>
internal static class ReleasedBlocks
{
    /// <param name="blocks">All of a screen's blocks, in order, saved or fresh.</param>
    /// <param name="markers">Their markers.</param>
    /// <param name="effects">The number for each marker.</param>
    /// <param name="together">How many blocks to redo at a time.</param>
    /// <param name="redo">Takes blocks' numbers and what was saved for them.</param>
    /// <param name="job">Hears of the progress, and takes the warning.</param>
    public static IEnumerable<double[]> Correct(
        IEnumerable<double[]> blocks,
        MarkerSet markers,
        int effects,
        int together,
        Func<int[], double[][], double[][]> redo,
        Job job
    )
    {
        List<(int Number, double[] Records)> waiting = [];
        long redone = 0;
        double[][] RedoWaiting()
        {
            if (waiting.Count == 0)
                return [];
            job.Report("Markers saved by an earlier version", waiting[0].Number, markers.Blocks);
            double[][] corrected = redo(
                [.. waiting.Select(block => block.Number)],
                [.. waiting.Select(block => block.Records)]
            );
            waiting.Clear();
            return corrected;
        }

        foreach ((int number, double[] block) in blocks.Index())
        {
            int count = markers.CountIn(number);
            int extra = number == markers.Blocks - 1 ? markers.MistakenMarkers : 0;
            bool isReleased = MarkerRecord.IsReleased(block, count + extra, effects);
            if (isReleased)
            {
                // Mistaken markers shift every record, so none can be kept.
                waiting.Add((number, markers.MistakenMarkers > 0 ? [] : block));
                redone += count;
            }

            // The next format took X, Y and MT for diploid, which also chose the markers that were tested.
            bool isNarrow = !isReleased && MarkerRecord.IsDiploidOnly(block, count, effects);
            bool isMiscounted = isNarrow && !markers.TraitsOf(number).IsPlain;
            if (isMiscounted)
                waiting.Add((number, []));

            bool waits = isReleased || isMiscounted;
            if (waits && waiting.Count < together && number < markers.Blocks - 1)
                continue;
            foreach (double[] corrected in RedoWaiting())
                yield return corrected;
            if (!waits)
                yield return isNarrow ? MarkerRecord.Widen(block, count, effects) : block;
        }

        if (redone > 0)
        {
            job.Warn(
                $"An earlier version saved the work on {redone:N0} markers, "
                    + "and its tests of rare markers and strong hits were inaccurate. "
                    + "All but their Wald tests were redone, so the results are those of a fresh run."
            );
        }
    }
}
