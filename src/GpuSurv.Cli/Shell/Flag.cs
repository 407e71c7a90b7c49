namespace GpuSurv.Cli;

/// <summary>A command-line option. Flags are matched by name, so several commands and models can share one.</summary>
/// <param name="Name">With its dashes, such as "--cuts".</param>
/// <param name="Value">What help calls its value, such as "LIST"; null for a switch.</param>
/// <param name="Help">One line that says what it does, and its default.</param>
internal sealed record Flag(string Name, string? Value, string Help)
{
    public override string ToString() => Name;
}

/// <summary>A word that a command needs, such as the data file.</summary>
internal sealed record Operand(string Name, string Help);
