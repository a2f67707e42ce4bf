using System.Text.Json.Serialization;

namespace VBackup.Service.Requests;

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    WriteIndented = true,
    UseStringEnumConverter = true,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(StoredMaintenance))]
internal sealed partial class RequestsJson : JsonSerializerContext;
