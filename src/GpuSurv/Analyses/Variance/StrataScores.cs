using GpuSurv.Contracts;
using GpuSurv.Engine.Solvers;
using GpuSurv.Engine.Stratification;

namespace GpuSurv.Analyses.Variance;

/// <summary>The efficient scores of a model whose extras belong to strata.</summary>
internal static class StrataScores
{
    /// <param name="partial">For each of the information's parameters, its score by row with the extras held.</param>
    /// <param name="byOwnExtra">
    /// For each extra of a stratum, the score by row: each row's is for its own stratum.
    /// </param>
    /// <param name="strata">Each row's stratum.</param>
    /// <param name="information">From a plan that wants its strata.</param>
    public static RowScores Efficient(double[][] partial, double[][] byOwnExtra, int[] strata, Information information)
    {
        if (information.Strata.Length == 0)
            throw new ArgumentException("Efficient scores need the information of the strata.", nameof(information));
        ILookup<int, int> rowsByStratum = Enumerable.Range(0, strata.Length).ToLookup(row => strata[row]);
        ProfiledBlock BlockOf(StratumInformation stratum, int number)
        {
            int[] rows = [.. rowsByStratum[number]];
            double[][] scores = Array.ConvertAll(byOwnExtra, byRow => Array.ConvertAll(rows, row => byRow[row]));
            double[][] slopes = Array.ConvertAll(stratum.Slopes, falls => Array.ConvertAll(falls, fall => -fall));
            return new(rows, scores, stratum.Covariance, slopes);
        }

        return RowScores.Profile(partial, [.. information.Strata.Select(BlockOf)]);
    }
}
