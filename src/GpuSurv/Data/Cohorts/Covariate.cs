namespace GpuSurv;

/// <summary>One numeric column of the design.</summary>
/// <param name="Name">The name that results carry.</param>
/// <param name="Values">A finite value for each row.</param>
public sealed record Covariate(string Name, IReadOnlyList<double> Values);

/// <summary>A categorical column. Each level but the first has a 0/1 covariate named <c>name=level</c>.</summary>
/// <param name="Name">The column's name.</param>
/// <param name="Levels">Its levels, the reference level first.</param>
public sealed record Factor(string Name, IReadOnlyList<string> Levels)
{
    /// <summary>The names of the factor's 0/1 covariates.</summary>
    internal IEnumerable<string> IndicatorNames => Levels.Skip(1).Select(level => $"{Name}={level}");
}
