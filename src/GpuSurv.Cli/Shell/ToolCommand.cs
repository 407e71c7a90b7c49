using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>
/// One command of the tool. Subclasses are found by scanning. A command computes an <see cref="Outcome"/> and prints
/// nothing.
/// </summary>
internal abstract class ToolCommand
{
    public static IReadOnlyList<ToolCommand> All => Extensions<ToolCommand>.All;

    public abstract string Name { get; }

    /// <summary>One line for the list of commands.</summary>
    public abstract string Summary { get; }

    /// <summary>A whole command line, starting with "gpusurv".</summary>
    public abstract string Example { get; }

    public virtual IReadOnlyList<Operand> Operands => [];

    /// <summary>Its flags, besides <see cref="Flags.Output"/>. Any other flag is an error.</summary>
    public virtual IEnumerable<Flag> Options => [];

    /// <summary>The name under which --out gets the JSON result.</summary>
    public virtual string JsonFile => $"{Name}.json";

    /// <summary>
    /// The other files that it may write. An earlier run's are removed if this run does not write them, lest they
    /// mislead.
    /// </summary>
    public virtual IReadOnlyList<string> Files => [];

    /// <summary>
    /// Whether another command follows this one's name. <see cref="Run"/> then gets that command's invocation.
    /// </summary>
    public virtual bool WrapsCommand => false;

    public IEnumerable<Flag> AllOptions =>
        Options.Concat(JobFlags.Of(this)).Concat(Flags.Output).DistinctBy(flag => flag.Name);

    public IEnumerable<string> AllFiles => Files.Prepend(JsonFile);

    /// <summary>
    /// Those of <see cref="Files"/> that a run with these flags may write. A user's file of another name is no
    /// obstacle.
    /// </summary>
    public virtual IEnumerable<string> FilesOf(Invocation invocation) => Files;

    public abstract Outcome Run(Invocation invocation);
}
