using System.Text.Json.Nodes;
using VBackup.Core.Platform;
using VBackup.Core.Reporting;

namespace VBackup.Web.Views;

/// <param name="Log">The id of its log, while that is kept.</param>
internal sealed record HistoryRow(StepResult Result, string? Log)
{
    public JsonNode ToJson()
    {
        var document = JsonNode.Parse(JsonOutput.Line(Result))!;
        document["log"] = Log;
        return document;
    }
}

/// <summary>The rows that a search has found, or all.</summary>
internal sealed record HistoryQuery(IReadOnlyList<HistoryRow> Rows, string? Search, bool ShowsAll);
