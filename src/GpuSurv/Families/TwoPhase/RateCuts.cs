namespace GpuSurv;

/// <summary>The break-points of the second phase's rate.</summary>
internal static class RateCuts
{
    private const int MostPieces = 50;

    /// <summary>The user's cuts, checked against the data, or else equal shares of the events.</summary>
    public static double[] For(
        CountHistory[] histories,
        double[] weights,
        IReadOnlyList<double>? given,
        int pieces,
        Job job
    )
    {
        if ((given?.Count + 1 ?? pieces) is (< 1 or > MostPieces) and var count)
            throw new InputException($"The number of pieces of the rate must be from 1 to {MostPieces}, not {count}.");
        if (given is null)
        {
            double[] cuts = EqualShares(histories, weights, pieces);
            if (cuts.Length + 1 < pieces)
                job.Warn($"The counts support only {cuts.Length + 1} of the rate's {pieces} pieces.");
            return cuts;
        }

        double longest = histories.Where(history => history.HasOnset).Max(history => history.FollowUp + history.Gap);
        for (int k = 0; k < given.Count; k++)
        {
            if (!(given[k] > (k == 0 ? 0 : given[k - 1])) || double.IsInfinity(given[k]))
            {
                throw new InputException(
                    $"The rate's cuts must be positive, finite and increasing; {given[k]} is not."
                );
            }
            if (given[k] >= longest)
            {
                throw new InputException(
                    $"Nobody is followed for more than {longest:G6} after the onset, "
                        + $"so the rate after the cut at {given[k]} cannot be estimated. Use smaller cuts."
                );
            }
        }

        return [.. given];
    }

    /// <summary>
    /// Quantiles of the time since the onset, with the onset and each event in the middle of their gaps. They are
    /// rounded, to be quoted.
    /// </summary>
    public static double[] EqualShares(CountHistory[] histories, double[] weights, int pieces)
    {
        List<double> timeList = [];
        List<double> massList = [];
        for (int i = 0; i < histories.Length; i++)
        {
            double lead = histories[i].Gap / 2;
            foreach (CountWindow window in histories[i].Windows)
            {
                timeList.Add((Math.Max(0, lead + window.From) + lead + window.To) / 2);
                massList.Add(weights[i] * window.Events);
            }
        }

        double[] times = [.. timeList];
        double[] masses = [.. massList];
        Array.Sort(times, masses);
        double total = masses.Sum();
        double sum = 0;
        List<double> cuts = [];
        for (int e = 0, share = 1; e + 1 < times.Length && share < pieces; e++)
        {
            sum += masses[e];
            if (sum * pieces < total * share || times[e + 1] - times[e] < 1e-9 * times[e])
                continue;
            cuts.Add(Rounded((times[e] + times[e + 1]) / 2));
            share = Math.Max(share, (int)(sum * pieces / total)) + 1;
        }

        return [.. cuts.Where(cut => cut > 0).Distinct()];
    }

    private static double Rounded(double time) =>
        double.Parse(
            time.ToString("G4", System.Globalization.CultureInfo.InvariantCulture),
            System.Globalization.CultureInfo.InvariantCulture
        );
}
