namespace GpuSurv.Families.Hazard.Misfit;

/// <summary>The rise or fall of the log hazard within each piece that the rates of its neighbours suggest.</summary>
internal static class PieceTrend
{
    // An end piece can be very long, and a slope taken from one neighbour must not be carried far into it.
    private const double LargestChange = 2;

    /// <summary>For each stratum that is judged, and by cell: a smooth log hazard less the fitted one.</summary>
    public static double[][] Of(ShapeTests tests, CellGrid grid) =>
        [.. tests.Strata.Select(cells => Of((PiecewiseBaseline)cells.Baseline, cells.Exposure, grid))];

    private static double[] Of(PiecewiseBaseline baseline, double[] exposure, CellGrid grid)
    {
        int[] starts = [0, .. baseline.Cuts.Select(grid.CellAfter), grid.Count];
        IEnumerable<int> CellsOf(int piece) => Enumerable.Range(starts[piece], starts[piece + 1] - starts[piece]);
        double Centre(int piece) =>
            CellsOf(piece).Sum(cell => exposure[cell] * grid.Middle(cell)) / CellsOf(piece).Sum(cell => exposure[cell]);
        double[] centres = [.. baseline.Rates.Select((_, piece) => Centre(piece))];
        double SlopeAfter(int piece) =>
            piece < 0 || piece + 1 == centres.Length
                ? double.NaN
                : Math.Log(baseline.Rates[piece + 1] / baseline.Rates[piece]) / (centres[piece + 1] - centres[piece]);

        double[] trend = new double[grid.Count];
        for (int piece = 0; piece < centres.Length; piece++)
        {
            double slope = Gentler(SlopeAfter(piece - 1), SlopeAfter(piece));
            if (slope == 0)
                continue;
            foreach (int cell in CellsOf(piece))
                trend[cell] = Math.Clamp(slope * (grid.Middle(cell) - centres[piece]), -LargestChange, LargestChange);
        }

        return trend;
    }

    /// <summary>
    /// Slopes that disagree give none, so neither a jump nor noise passes for a trend. One that is not finite has no
    /// say.
    /// </summary>
    private static double Gentler(double before, double after) =>
        (double.IsFinite(before), double.IsFinite(after)) switch
        {
            (true, true) => before * after > 0 ? Math.MinMagnitude(before, after) : 0,
            (true, false) => before,
            (false, true) => after,
            _ => 0,
        };
}
