using GpuSurv.Engine.Samples;

namespace GpuSurv.Studies.Scenarios;

/// <summary>
/// Covariates in independent blocks, with correlation ρ^|j − k| within a block. Both kinds are Markov chains along the
/// columns.
/// </summary>
internal sealed class CovariateLaw
{
    private readonly double[]? chances;
    private readonly double[] deviations;
    private readonly double correlation;
    private readonly int block;

    private CovariateLaw(double[]? chances, double[] deviations, double correlation, int block)
    {
        this.chances = chances;
        this.deviations = deviations;
        this.correlation = correlation;
        this.block = block;
    }

    public int Count => deviations.Length;

    /// <summary>Standard normal covariates in one block.</summary>
    public static CovariateLaw Normal(int count, double correlation) =>
        new(null, [.. Enumerable.Repeat(1.0, count)], correlation, count);

    /// <summary>
    /// Covariates of zeros and ones from the conditional linear family (Preisser, Lohman and Rathouz 2002).
    /// </summary>
    public static CovariateLaw Binary(double[] chances, double correlation, int block)
    {
        var law = new CovariateLaw(
            chances,
            Array.ConvertAll(chances, chance => Math.Sqrt(chance * (1 - chance))),
            correlation,
            block
        );
        for (int j = 1; j < chances.Length; j++)
        {
            if (law.Chance(j, 0) is < 0 or > 1 || law.Chance(j, 1) is < 0 or > 1)
            {
                throw new InputException(
                    $"Binary covariates with frequencies {chances[j - 1]} and {chances[j]} "
                        + $"cannot have correlation {correlation}. Use one nearer 0."
                );
            }
        }

        return law;
    }

    public static string NameOf(int column) => $"x{column + 1}";

    public void Draw(RandomSource random, Span<double> row)
    {
        double previous = 0;
        for (int j = 0; j < row.Length; j++)
        {
            if (chances is null)
                row[j] = random.Normal(Link(j) * previous, Math.Sqrt(1 - Link(j) * Link(j)));
            else
                row[j] = random.Bernoulli(Chance(j, previous)) ? 1 : 0;
            previous = row[j];
        }
    }

    /// <summary>
    /// e′Σe for the covariance Σ, in one pass: the sum over earlier columns decays by ρ at each step.
    /// </summary>
    public double SquaredError(IReadOnlyList<double> errors)
    {
        double total = 0;
        double earlier = 0;
        for (int j = 0; j < Count; j++)
        {
            double scaled = errors[j] * deviations[j];
            earlier *= Link(j);
            total += scaled * (scaled + 2 * earlier);
            earlier += scaled;
        }

        return total;
    }

    /// <summary>The correlation of a column with the one before it.</summary>
    private double Link(int j) => j % block == 0 ? 0 : correlation;

    private double Chance(int j, double previous) =>
        chances![j] + (j == 0 ? 0 : Link(j) * deviations[j] / deviations[j - 1] * (previous - chances[j - 1]));
}
