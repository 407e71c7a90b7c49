using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Samples;

namespace GpuSurv.Engine.Solvers;

/// <summary>
/// All that the solver needs of a model. Its parameters are the coefficients of the columns, then the extras.
/// </summary>
internal interface IFitProblem
{
    IReadOnlyList<DesignColumn> Columns { get; }

    /// <summary>The offset of its design, which any design that adds columns to it keeps. Null for none.</summary>
    DesignOffset? Offset { get; }

    IReadOnlyList<Extra> Extras { get; }

    int ParameterCount { get; }

    Population Population { get; }

    /// <summary>The back end's memory that an objective takes for each fit.</summary>
    long BytesPerFit { get; }

    /// <summary>
    /// Whether an extra that runs off to infinity spoils the fit. A rate can do so and leave the coefficients sound.
    /// </summary>
    bool ExtrasMustBeFinite { get; }

    /// <summary>Called once for each wave, perhaps on several threads at once.</summary>
    Objective CreateObjective(Batch batch);

    /// <summary>
    /// Those of some coefficients whose columns are combinations of a constant and the ones listed before them.
    /// </summary>
    IReadOnlyList<int> Aliased(IReadOnlyList<int> coefficients);
}
