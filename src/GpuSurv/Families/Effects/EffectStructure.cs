using GpuSurv.Data.Results;
using GpuSurv.Engine.Designs;

namespace GpuSurv.Families.Effects;

/// <summary>
/// A parameter that multiplies a standard normal variable and the intercept or a slope's covariate: an entry of a
/// Cholesky factor.
/// </summary>
/// <param name="Block">The block whose effects it scales; <see cref="AllBlocks"/> for the shared intercept.</param>
/// <param name="Term">0 for the intercept, then the slopes.</param>
/// <param name="Variable">The normal variable; <see cref="SharedVariable"/> for the one that all blocks share.</param>
internal readonly record struct Loading(int Block, int Term, int Variable)
{
    public const int AllBlocks = -1;
    public const int SharedVariable = EffectKernel.Dimensions;

    /// <summary>Whether it scales the intercept that all blocks share.</summary>
    public bool IsShared => Block == AllBlocks;

    /// <summary>Whether it stands for a variance, and not a covariance.</summary>
    public bool IsDiagonal => IsShared || Term == Variable;
}

/// <summary>
/// What the parameters of a random-effects model mean. They are the coefficients of the standardised covariates, then
/// the loadings. A cluster is one block of episodes with one vector of effects; or, if nested, a block for each type
/// inside a shared intercept.
/// </summary>
internal sealed class EffectStructure
{
    public const int MostSlopes = EffectKernel.Dimensions - 1;

    // Standardised. A larger parameter is on its way to infinity.
    private const double LargestCoefficient = 25;
    private const double LargestLoading = 12;

    // Standard deviations of a usual size. A loading must not start at zero, where its gradient vanishes.
    private const double InterceptStart = 0.6;
    private const double SlopeStart = 0.3;

    // Enough for a refit to leave a variance of zero, and little enough for it to return in a few steps.
    private const double StartOffZero = 0.1;

    /// <param name="types">The event types' names.</param>
    /// <param name="transforms">One for each type.</param>
    /// <param name="covariates">The names, means and scales.</param>
    /// <param name="common">The covariates that have one coefficient for all types.</param>
    /// <param name="slopes">The covariates that have a random slope.</param>
    /// <param name="nested">Whether each type has effects of its own.</param>
    public EffectStructure(
        string[] types,
        Transform[] transforms,
        DesignColumn[] covariates,
        int[] common,
        int[] slopes,
        bool nested
    )
    {
        Types = types;
        Transforms = transforms;
        Covariates = covariates;
        Common = common;
        Slopes = slopes;
        Nested = nested;
        (Columns, CoefficientOf) = ListCoefficients();
        Loadings = [.. ListLoadings()];
    }

    public string[] Types { get; }

    public Transform[] Transforms { get; }

    public DesignColumn[] Covariates { get; }

    public int[] Common { get; }

    public int[] Slopes { get; }

    public bool Nested { get; }

    /// <summary>One for each coefficient.</summary>
    public DesignColumn[] Columns { get; }

    /// <summary>By type, then covariate.</summary>
    public int[][] CoefficientOf { get; }

    public Loading[] Loadings { get; }

    public int Blocks => Nested ? Types.Length : 1;

    /// <summary>The dimension of a block's effects.</summary>
    public int Terms => 1 + Slopes.Length;

    /// <summary>How many effects all blocks share.</summary>
    public int SharedEffects => Nested ? 1 : 0;

    /// <summary>Of the quadrature.</summary>
    public int Dimensions => Terms + SharedEffects;

    public int ParameterCount => Columns.Length + Loadings.Length;

    /// <summary>The names of a cluster's effects: the shared one, then each block's.</summary>
    public IEnumerable<string> Effects => Loadings.Where(loading => loading.IsDiagonal).Select(NameOf);

    /// <summary>The structure of a fitted model.</summary>
    public static EffectStructure Of(EffectParameters fitted)
    {
        static DesignColumn Column(EffectCovariate covariate) =>
            new(covariate.Name, covariate.Mean, covariate.Scale, Sensitivity: 1) { IsConstant = covariate.IsConstant };
        return new(
            fitted.Types,
            fitted.Transforms,
            Array.ConvertAll(fitted.Covariates, Column),
            fitted.Shared,
            fitted.Slopes,
            nested: fitted.CountsEvents && fitted.Types.Length > 1
        );
    }

    /// <summary>Some parameters with their meaning, as a result keeps them.</summary>
    public EffectParameters Describe(double[] parameters, EffectData data)
    {
        static EffectCovariate Plain(DesignColumn column) =>
            new(column.Name, column.Mean, column.Scale, column.IsConstant);
        return new(data.Kind.CountsEvents, Types, Transforms, Array.ConvertAll(Covariates, Plain), Common, Slopes)
        {
            Values = parameters,
            PredictorsAtMeans = PredictorsAtMeans(parameters),
            Offset = data.Offset,
        };
    }

    /// <summary>For each type, β'x with the covariates at their means.</summary>
    public double[] PredictorsAtMeans(double[] parameters) =>
        Array.ConvertAll(CoefficientOf, own => own.Sum(j => parameters[j] / Columns[j].Scale * Columns[j].Mean));

    /// <summary>The block of a cluster that holds a type's episodes.</summary>
    public int BlockOf(int type) => Nested ? type : 0;

    /// <summary>Whether a parameter is a coefficient, and not a loading.</summary>
    public bool IsCoefficient(int parameter) => parameter < Columns.Length;

    public Loading LoadingAt(int parameter) => Loadings[parameter - Columns.Length];

    /// <summary>Whether a parameter with this value is running away.</summary>
    public bool IsHuge(int parameter, double value) =>
        Math.Abs(value) > (IsCoefficient(parameter) ? LargestCoefficient : LargestLoading);

    /// <summary>The parameter behind an entry of a block's lower triangular factor.</summary>
    public int ParameterOf(int block, int term, int variable) =>
        Columns.Length + SharedEffects + block * Terms * (Terms + 1) / 2 + term * (term + 1) / 2 + variable;

    /// <summary>The loading of the shared intercept; zero if there is none.</summary>
    public double SharedLoading(double[] parameters) => Nested ? parameters[Columns.Length] : 0;

    /// <summary>
    /// A block's factor L, where the effects of the standardised covariates are L times standard normal variables.
    /// </summary>
    public double[][] Factor(double[] parameters, int block) =>
        Square((term, variable) => variable <= term ? parameters[ParameterOf(block, term, variable)] : 0);

    /// <summary>
    /// The same for the user's covariates: b·(x − mean)/scale has the slope b/scale, and moves the intercept.
    /// </summary>
    public double[][] UserFactor(double[] parameters, int block)
    {
        double[][] factor = Factor(parameters, block);
        for (int term = 1; term < Terms; term++)
        {
            DesignColumn column = Covariates[Slopes[term - 1]];
            for (int variable = 0; variable < Terms; variable++)
            {
                factor[term][variable] /= column.Scale;
                factor[0][variable] -= column.Mean * factor[term][variable];
            }
        }

        return factor;
    }

    /// <summary>L·L'.</summary>
    public double[][] Covariance(double[][] factor) =>
        Square((a, b) => factor[a].Zip(factor[b], (x, y) => x * y).Sum());

    /// <summary>
    /// The coefficients, then a variance or covariance in the place of each loading, all on the user's scale.
    /// </summary>
    public double[] Reported(double[] parameters)
    {
        double[][] CovarianceOf(int block) => Covariance(UserFactor(parameters, block));
        double[][][] covariances = [.. Enumerable.Range(0, Blocks).Select(CovarianceOf)];
        double Variance(Loading loading) =>
            loading.IsShared
                ? Math.Pow(SharedLoading(parameters), 2)
                : covariances[loading.Block][loading.Term][loading.Variable];
        return [.. Columns.Select((column, j) => parameters[j] / column.Scale), .. Loadings.Select(Variance)];
    }

    /// <summary>
    /// The name of a loading's reported form, such as "(intercept)" or "age[basal]". A covariance joins its two terms
    /// by a colon.
    /// </summary>
    public string NameOf(Loading loading)
    {
        string name = TermName(loading.Term);
        if (!loading.IsDiagonal)
            name = $"{TermName(loading.Variable)}:{name}";
        return Nested && !loading.IsShared ? $"{name}[{Types[loading.Block]}]" : name;
    }

    /// <summary>No effect of any covariate, and uncorrelated random effects of a moderate size.</summary>
    public double[] Start()
    {
        static double StartOf(Loading loading)
        {
            if (!loading.IsDiagonal)
                return 0;
            return loading.Term == 0 ? InterceptStart : SlopeStart;
        }

        return [.. new double[Columns.Length], .. Loadings.Select(StartOf)];
    }

    /// <summary>Where a refit starts, given an estimate: there, but with no variance of zero.</summary>
    public double[] StartFrom(double[] estimate)
    {
        double[] start = [.. estimate];
        for (int j = Columns.Length; j < start.Length; j++)
        {
            if (LoadingAt(j).IsDiagonal && start[j] == 0)
                start[j] = StartOffZero;
        }

        return start;
    }

    /// <summary>The standardised covariates, row after row.</summary>
    public double[] Standardise(CovariatePaths paths)
    {
        double[] rows = new double[paths.Rows * Covariates.Length];
        foreach ((int j, DesignColumn column) in Covariates.Index())
        {
            if (column.IsConstant)
                continue;
            IReadOnlyList<double> values = paths.Covariates[j].Values;
            for (int row = 0; row < paths.Rows; row++)
                rows[row * Covariates.Length + j] = (values[row] - column.Mean) / column.Scale;
        }

        return rows;
    }

    /// <summary>Covariate by covariate: one coefficient if it is common, and otherwise one for each type.</summary>
    private (DesignColumn[] Columns, int[][] CoefficientOf) ListCoefficients()
    {
        List<DesignColumn> columns = [];
        int[][] coefficientOf = Array.ConvertAll(Types, _ => new int[Covariates.Length]);
        foreach ((int j, DesignColumn covariate) in Covariates.Index())
        {
            bool isCommon = Types.Length == 1 || Common.Contains(j);
            if (isCommon)
                columns.Add(covariate);
            for (int type = 0; type < Types.Length; type++)
            {
                if (!isCommon)
                    columns.Add(covariate with { Name = $"{covariate.Name}[{Types[type]}]" });
                coefficientOf[type][j] = columns.Count - 1;
            }
        }

        return ([.. columns], coefficientOf);
    }

    /// <summary>The shared intercept's, then each block's lower triangle by rows.</summary>
    private IEnumerable<Loading> ListLoadings()
    {
        if (Nested)
            yield return new(Loading.AllBlocks, 0, Loading.SharedVariable);
        for (int block = 0; block < Blocks; block++)
        {
            for (int term = 0; term < Terms; term++)
            {
                for (int variable = 0; variable <= term; variable++)
                    yield return new(block, term, variable);
            }
        }
    }

    private string TermName(int term) => term == 0 ? "(intercept)" : Covariates[Slopes[term - 1]].Name;

    private double[][] Square(Func<int, int, double> entry) =>
        [.. Enumerable.Range(0, Terms).Select(a => Enumerable.Range(0, Terms).Select(b => entry(a, b)).ToArray())];
}
