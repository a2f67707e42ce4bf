namespace VBackup.Modules.Checks.FileAge;

internal sealed record FileAgeOptions
{
    /// <summary>Plain pieces of text, looked for in <c>./relative/path</c>, or absolute paths.</summary>
    public IReadOnlyList<string> Exclude { get; init; } = [];
}
