using VBackup.Core;
using VBackup.Core.Notifying;
using VBackup.Core.Platform;
using VBackup.Core.Reporting;

namespace VBackup.Modules.Reporters.InfluxDb;

/// <summary>Writes a point for each step that did more than skip.</summary>
internal sealed class InfluxDbNotifier(InfluxDbOptions options) : Notifier(options)
{
    private const int LongestText = 4000;

    public override async Task SendAsync(Notice notice, CancellationToken cancel)
    {
        var address = options.Database is { } database
            ? Http.Below(options.Url.Value, "/write", ("db", database), ("precision", "ms"))
            : Http.Below(
                options.Url.Value,
                "/api/v2/write",
                ("org", options.Org!),
                ("bucket", options.Bucket!),
                ("precision", "ms"));
        var lines = notice.Kind == NoticeKind.Test
            ? [$"{options.Measurement}_test,host={Tag(notice.Host)} message={Text(notice.Text)} "
                + $"{notice.Time.ToUnixTimeMilliseconds()}"]
            : Ran(notice).Select(step => Line(step, notice.Host));
        using var request = Http.Post(address, string.Join('\n', lines));
        request.Headers.Authorization = Http.Login("Token", options.Token, options.User, options.Password);
        await Http.SendAsync(request, cancel);
    }

    internal override bool Wants(Notice notice) => Ran(notice).Any() && Passes(notice);

    private static IEnumerable<StepResult> Ran(Notice notice) =>
        notice.Steps.Where(step => step.Outcome != Outcome.Skipped);

    // A tag cannot escape a backslash or a line break, so both are replaced.
    // No name has a slash, so a slash is unambiguous.
    private static string Tag(string text) =>
        string.Concat(
            text.Select(
                c => c switch { '\\' => "/", ',' or '=' or ' ' => $"\\{c}", _ => char.IsControl(c) ? "?" : $"{c}" }));

    private static string Text(string text) =>
        $"\"{Http.Shorten(text, LongestText).ReplaceLineEndings(" ").Replace("\\", @"\\").Replace("\"", "\\\"")}\"";

    private string Line(StepResult step, string host)
    {
        string?[] tags =
        [
            options.Measurement, $"host={Tag(host)}", $"job={Tag(step.Job)}",
            step.Name is { } name ? $"name={Tag(name)}" : null,
            $"step={Words.Of(step.Step)}",
        ];
        string?[] fields =
        [
            $"outcome={JsonOutput.Line(step.Outcome)}", $"success={(step.IsFailure ? 0 : 1)}i",
            $"seconds={step.Seconds:0.###}",
            step.Bytes is { } bytes ? $"bytes={bytes}i" : null,
            step.Downtime is { } downtime ? $"downtime={downtime:0.###}" : null,
            $"warnings={step.Warnings.Count}i", $"message={Text(step.Message)}",
        ];
        return $"{string.Join(',', tags.OfType<string>())} {string.Join(',', fields.OfType<string>())} "
            + $"{step.Started.ToUnixTimeMilliseconds()}";
    }
}
