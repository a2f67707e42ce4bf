namespace VBackup.Core.Tools;

/// <summary>An outside program that something depends on.</summary>
/// <param name="Package">The Debian package to name when the program is missing.</param>
public sealed record Tool(string Program, string? Package = null)
{
    public bool IsInstalled => ToolRunner.Find(Program) is not null;

    internal string HowToInstall =>
        $"{Program} was not found. {(Package is null ? "Install it" : $"Install the package {Package}")}";

    public ToolCall Call(params IEnumerable<string> arguments) => new(this, [.. arguments]);
}
