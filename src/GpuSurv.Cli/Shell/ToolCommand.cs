namespace GpuSurv.Cli;

/// <summary>A command that computes an <see cref="Outcome"/>. It prints nothing itself.</summary>
internal abstract class ToolCommand : CommandSyntax
{
    /// <summary>The name under which --out gets the JSON result.</summary>
    public virtual string JsonFile => $"{Name}.json";

    /// <summary>
    /// The other files that it may write. An earlier run's are removed if this run does not write them, lest they
    /// mislead.
    /// </summary>
    public virtual IReadOnlyList<string> Files => [];

    public IEnumerable<string> AllFiles => Files.Prepend(JsonFile);

    protected sealed override IEnumerable<Flag> JobOptions => JobFlags.Of(this);

    /// <summary>
    /// Those of <see cref="Files"/> that a run with these flags may write. A user's file of another name is no
    /// obstacle.
    /// </summary>
    public virtual IEnumerable<string> FilesOf(Invocation invocation) => Files;

    /// <summary>A command that wraps another gets that command's invocation.</summary>
    public abstract Outcome Run(Invocation invocation);
}
