namespace GpuSurv.Cli;

/// <summary>What the parser and the help know of a command.</summary>
internal abstract class CommandSyntax
{
    public abstract string Name { get; }

    /// <summary>One line for the list of commands.</summary>
    public abstract string Summary { get; }

    /// <summary>A whole command line, starting with "gpusurv".</summary>
    public abstract string Example { get; }

    public virtual IReadOnlyList<Operand> Operands => [];

    /// <summary>Its flags, besides <see cref="Flags.Output"/>. Any other flag is an error.</summary>
    public virtual IEnumerable<Flag> Options => [];

    /// <summary>Whether another command follows this one's name, with its own operands and flags.</summary>
    public virtual bool WrapsCommand => false;

    public IEnumerable<Flag> AllOptions =>
        Options.Concat(JobOptions).Concat(Flags.Output).DistinctBy(flag => flag.Name);

    /// <summary>The flags that say where, and in how many parts, it runs.</summary>
    protected virtual IEnumerable<Flag> JobOptions => [];
}
