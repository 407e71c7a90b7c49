namespace GpuSurv.Families.TwoPhase;

/// <summary>The rising step function nearest to some weighted values, by pooling adjacent violators.</summary>
internal static class IsotonicRegression
{
    /// <summary>Its values at some times; NaN before the first point.</summary>
    /// <param name="points">In order of time, with positive weights.</param>
    /// <param name="times">Where to read it.</param>
    public static double[] At(IEnumerable<(double Time, double Weight, double Value)> points, double[] times)
    {
        List<Block> blocks = [];
        foreach (var tied in points.GroupBy(point => point.Time))
        {
            var block = new Block(tied.Key, tied.Sum(each => each.Weight), tied.Sum(each => each.Weight * each.Value));
            while (blocks.Count > 0 && blocks[^1].Mean >= block.Mean)
            {
                Block before = blocks[^1];
                block = new(before.Start, block.Weight + before.Weight, block.Sum + before.Sum);
                blocks.RemoveAt(blocks.Count - 1);
            }

            blocks.Add(block);
        }

        return Array.ConvertAll(times, time => blocks.FindLast(block => block.Start <= time)?.Mean ?? double.NaN);
    }

    private sealed record Block(double Start, double Weight, double Sum)
    {
        public double Mean => Sum / Weight;
    }
}
