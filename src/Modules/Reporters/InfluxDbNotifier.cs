using VBackup.Core;
using VBackup.Core.Configuration;
using VBackup.Core.Notifying;
using VBackup.Core.Reporting;
using VBackup.Core.Secrets;

namespace VBackup.Modules.Reporters;

internal sealed record InfluxDbOptions : NotifierOptions, IValidatedOptions
{
    public InfluxDbOptions() => On = Threshold.Always;

    public required Secret Url { get; init; }

    /// <summary>Chooses version 1 of the API.</summary>
    public string? Database { get; init; }

    /// <summary>Chooses version 2.</summary>
    public string? Bucket { get; init; }

    public string? Org { get; init; }

    public Secret? Token { get; init; }

    public string? User { get; init; }

    public Secret? Password { get; init; }

    public string Measurement { get; init; } = "vbackup";

    public IEnumerable<OptionProblem> Validate()
    {
        foreach (var problem in Http.Validate(Url).Concat(Http.ValidateLogin(Token, User, Password)))
        {
            yield return problem;
        }

        if (Database is null == Bucket is null)
        {
            yield return new("database", "give either \"database\", for InfluxDB 1, or \"org\" and \"bucket\", for InfluxDB 2.");
        }

        if (Bucket is not null && Org is null)
        {
            yield return new("bucket", "a bucket belongs to an organisation. Add \"org\".");
        }

        if (!char.IsAsciiLetter(Measurement[0]) || !Measurement.All(c => char.IsAsciiLetterOrDigit(c) || c is '_' or '-' or '.'))
        {
            yield return new("measurement", "measurement must be a letter, followed by letters, digits and _ - . only.");
        }
    }
}

/// <summary>Writes a point for each step that did more than skip.</summary>
internal sealed class InfluxDbNotifier(InfluxDbOptions options) : Notifier(options)
{
    private const int LongestText = 4000;

    public override async Task SendAsync(Notice notice, CancellationToken cancel)
    {
        var address = options.Database is { } database
            ? Http.Below(options.Url.Value, "/write", ("db", database), ("precision", "ms"))
            : Http.Below(options.Url.Value, "/api/v2/write", ("org", options.Org!), ("bucket", options.Bucket!), ("precision", "ms"));
        var lines = notice.Kind == NoticeKind.Test
            ? [$"{options.Measurement}_test,host={Tag(notice.Host)} message={Text(notice.Text)} {notice.Time.ToUnixTimeMilliseconds()}"]
            : Ran(notice).Select(step => Line(step, notice.Host));
        using var request = Http.Post(address, string.Join('\n', lines));
        request.Headers.Authorization = Http.Login("Token", options.Token, options.User, options.Password);
        await Http.SendAsync(request, cancel);
    }

    internal override bool Wants(Notice notice) => Ran(notice).Any() && Passes(notice);

    private static IEnumerable<StepResult> Ran(Notice notice) => notice.Steps.Where(step => step.Outcome != Outcome.Skipped);

    // A tag cannot escape a backslash or a line break. No name has a slash of its own.
    private static string Tag(string text) =>
        string.Concat(text.Select(c => c switch { '\\' => "/", ',' or '=' or ' ' => $"\\{c}", _ => char.IsControl(c) ? "?" : $"{c}" }));

    private static string Text(string text) =>
        $"\"{Http.Shorten(text, LongestText).ReplaceLineEndings(" ").Replace("\\", @"\\").Replace("\"", "\\\"")}\"";

    private string Line(StepResult step, string host)
    {
        string?[] tags =
        [
            options.Measurement, $"host={Tag(host)}", $"job={Tag(step.Job)}", step.Name is { } name ? $"name={Tag(name)}" : null,
            $"step={Words.Of(step.Step)}",
        ];
        string?[] fields =
        [
            $"outcome={JsonOutput.Line(step.Outcome)}", $"success={(step.IsFailure ? 0 : 1)}i", $"seconds={step.Seconds:0.###}",
            step.Bytes is { } bytes ? $"bytes={bytes}i" : null, step.Downtime is { } downtime ? $"downtime={downtime:0.###}" : null,
            $"warnings={step.Warnings.Count}i", $"message={Text(step.Message)}",
        ];
        return $"{string.Join(',', tags.OfType<string>())} {string.Join(',', fields.OfType<string>())} "
            + $"{step.Started.ToUnixTimeMilliseconds()}";
    }
}
