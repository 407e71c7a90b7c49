using GpuSurv.Engine.Stratification;

namespace GpuSurv.Engine.Solvers;

/// <summary>
/// The observed information of a solution, over the parameters that are away from their bounds and from the penalty's
/// kink.
/// </summary>
internal sealed class Information
{
    /// <summary>
    /// A direction is flat if moving a linear predictor by 1 along it has less information than this, for a unit of
    /// average weight: a standard error over 3,000.
    /// </summary>
    public const double Flat = 1e-7;

    private readonly ParameterLayout layout;
    private readonly double subjects;

    /// <param name="layout">Says which parameters are bounded or penalised.</param>
    /// <param name="solution">The point.</param>
    /// <param name="set">The working set.</param>
    /// <param name="hessian">Of the loss, by place in the set.</param>
    /// <param name="gradient">Of the loss, by parameter.</param>
    /// <param name="describeStrata">Gives <see cref="Strata"/> for the places that are kept.</param>
    public Information(
        ParameterLayout layout,
        Solution solution,
        int[] set,
        double[][] hessian,
        double[] gradient,
        Func<int[], StratumInformation[]> describeStrata
    )
    {
        this.layout = layout;
        subjects = solution.Subjects;
        Gradient = gradient;
        int[] places = [.. Enumerable.Range(0, set.Length).Where(a => IsInterior(set[a], solution.Parameters[set[a]]))];
        Parameters = Array.ConvertAll(places, a => set[a]);
        Matrix = Array.ConvertAll(places, a => Array.ConvertAll(places, b => hessian[a][b] * subjects));
        Strata = describeStrata(places);
    }

    /// <summary>The parameters behind the rows of the matrix; extras first.</summary>
    public int[] Parameters { get; }

    /// <summary>Minus the Hessian of the log-likelihood.</summary>
    public double[][] Matrix { get; }

    /// <summary>
    /// By stratum, for a plan that wants them. Their extras are not among <see cref="Parameters"/>, and the matrix
    /// allows for their estimation.
    /// </summary>
    public StratumInformation[] Strata { get; }

    /// <summary>Of the loss, by every parameter.</summary>
    public double[] Gradient { get; }

    /// <summary>
    /// The inverse, in the order of <see cref="Parameters"/>, with zeros for those that have no information.
    /// </summary>
    public double[][] Covariance() => FactoriseFirst(Parameters.Length).Inverse();

    /// <summary>
    /// Whether a parameter inside its bounds has no information beyond that of the parameters before it.
    /// </summary>
    public bool IsFlat(int parameter)
    {
        int place = Array.IndexOf(Parameters, parameter);
        return place >= 0 && !FactoriseFirst(place + 1).IsKept(place);
    }

    /// <summary>A copy of the matrix's rows and columns at some places.</summary>
    public double[][] Block(int[] places) => Array.ConvertAll(places, a => Array.ConvertAll(places, b => Matrix[a][b]));

    /// <summary>The information at or below which a parameter is <see cref="Flat"/>.</summary>
    public double LeastPivot(int j) => Flat * layout.Sensitivity[j] * layout.Sensitivity[j] * subjects / layout.Units;

    private bool IsInterior(int j, double value) => layout.Factors[j] == 0 ? value > layout.Lower[j] : value != 0;

    private Cholesky FactoriseFirst(int count) => new(Matrix[..count], a => LeastPivot(Parameters[a]));
}
